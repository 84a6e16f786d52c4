package predictive

import (
	"github.com/ctrld/ctrld/internal/dense"
	"github.com/ctrld/ctrld/loop"
)

// Estimate implements loop.Estimator.
func (l *Law) Estimate(cv int) (float64, bool) { return l.estimator.Estimate(cv) }

// Observe brings the estimates up to date. It returns Starting until every CV has
// been measured, and ModelMismatch by the rule of estimator.Estimator.Mismatched.
func (l *Law) Observe(s *loop.Situation) loop.Reason {
	if s.Periods == 0 || !l.state.Estimator.Started {
		l.start(s)
	} else {
		l.advance(s)
	}
	copy(l.state.DVs, s.DVs)
	for _, m := range s.Measurements {
		l.estimator.Correct(m.CV, m.Value, m.SampledAt)
	}
	if !dense.Finite(l.state.Estimator.Model) {
		l.start(s)
		return loop.NotFinite
	}
	reason := loop.None
	for cv := range s.CVs {
		if _, known := l.estimator.Estimate(cv); !known {
			return loop.Starting
		}
		if l.estimator.Mismatched(cv) {
			reason = loop.ModelMismatch
		}
	}
	return reason
}

func (l *Law) start(s *loop.Situation) {
	for i, mv := range s.MVs {
		l.inputs[i] = mv.Applied
	}
	copy(l.inputs[len(s.MVs):], s.DVs)
	l.estimator.Start(s.Now, l.inputs)
	l.state.HasPlan = false
}

func (l *Law) advance(s *loop.Situation) {
	for i, mv := range s.MVs {
		l.inputs[i] = mv.Mean
	}
	copy(l.inputs[len(s.MVs):], l.state.DVs)
	l.estimator.Advance(s.Now, s.Periods, l.inputs)
	l.state.PlanAge += s.Periods
	l.state.HasPlan = l.state.HasPlan && s.InControl
}
