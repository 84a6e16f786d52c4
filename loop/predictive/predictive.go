// Package predictive is the control law of model predictive control: an estimator
// that follows the plant in the scan, and a solver that plans moves beside it.
package predictive

import (
	"fmt"
	"time"

	"github.com/ctrld/ctrld/estimator"
	"github.com/ctrld/ctrld/internal/dense"
	"github.com/ctrld/ctrld/loop"
	"github.com/ctrld/ctrld/model"
	"github.com/ctrld/ctrld/mpc"
)

// A Spec describes a predictive controller. Tuning and Sensors follow the order of
// the names.
type Spec struct {
	Model         *model.Model
	Period        time.Duration
	CVs, MVs, DVs []string
	Tuning        mpc.Tuning
	Sensors       []estimator.Sensor
}

// state is all that a Law remembers from one period to the next.
type state struct {
	Estimator estimator.State
	// DVs holds the values seen last, which are taken to have lasted until now.
	DVs []float64
	// Plan is the last plan that Move collected, and PlanAge the periods since.
	// It starts the next solve while HasPlan.
	Plan    []float64
	PlanAge int
	HasPlan bool
	// Ends holds each CV's value at the end of the last plan, once HasEnds.
	Ends    []float64
	HasEnds bool
}

// A Law is a loop.SolvingLaw and a loop.Estimator.
type Law struct {
	// Observe uses these, and Solve never does.
	state     state
	estimator *estimator.Estimator
	inputs    []float64

	// Solve uses these, and Observe never does.
	solver   *mpc.Solver
	problem  *mpc.Problem
	solution mpc.Solution
}

// New makes the law for a spec.
func New(spec Spec) (*Law, error) {
	inputs := append(append([]string(nil), spec.MVs...), spec.DVs...)
	dynamics, err := model.Compile(spec.Model, spec.Period, inputs, spec.CVs)
	if err != nil {
		return nil, err
	}
	if len(spec.Tuning.MVs) != len(spec.MVs) {
		return nil, fmt.Errorf("%d MVs, but tuning for %d", len(spec.MVs), len(spec.Tuning.MVs))
	}
	l := &Law{inputs: make([]float64, len(inputs))}
	if l.solver, err = mpc.NewSolver(dynamics, spec.Tuning); err != nil {
		return nil, err
	}
	if l.estimator, err = estimator.New(dynamics, len(spec.MVs), spec.Sensors, &l.state.Estimator); err != nil {
		return nil, err
	}
	l.problem = l.solver.NewProblem()
	l.state.DVs, l.state.Plan = make([]float64, len(spec.DVs)), make([]float64, len(l.problem.Guess))
	l.state.Ends = make([]float64, len(spec.CVs))
	return l, nil
}

// State implements loop.Law.
func (l *Law) State() any { return &l.state }

// Estimate implements loop.Estimator.
func (l *Law) Estimate(cv int) (float64, bool) { return l.estimator.Estimate(cv) }

// Forecast implements loop.Forecaster.
func (l *Law) Forecast(cv int) (float64, bool) { return l.state.Ends[cv], l.state.HasEnds }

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

// Pose implements loop.SolvingLaw.
func (l *Law) Pose(s *loop.Situation) {
	p, points := l.problem, l.solver.Points()
	copy(p.State, l.state.Estimator.Model)
	copy(p.DVs, s.DVs)
	for i, cv := range s.CVs {
		value, _ := l.estimator.Estimate(i)
		p.CVs[i] = mpc.CV{Value: value, Setpoint: cv.Setpoint, HasSetpoint: cv.HasSetpoint, Low: cv.Low, High: cv.High}
		for j, periods := range points {
			p.Disturbance[i*len(points)+j] = l.estimator.Disturbance(i, periods)
		}
	}
	for i, mv := range s.MVs {
		p.MVs[i] = mpc.MV{Applied: mv.Applied, Low: mv.Low, High: mv.High, MaxMove: mv.MaxMove}
	}
	l.guess(p)
	l.solution = mpc.Solution{Status: mpc.Failed}
}

// guess proposes what is left of the last plan, or else to hold every MV.
func (l *Law) guess(p *mpc.Problem) {
	mvs := len(p.MVs)
	lastMove := len(p.Guess)/mvs - 1
	for at := range p.Guess {
		move, mv := at/mvs, at%mvs
		if l.state.HasPlan {
			p.Guess[at] = l.state.Plan[min(move+l.state.PlanAge, lastMove)*mvs+mv]
		} else {
			p.Guess[at] = p.MVs[mv].Applied
		}
	}
}

// Solve implements loop.SolvingLaw.
func (l *Law) Solve() { l.solution = l.solver.Solve(l.problem) }

// Move gives the first move of the plan that Solve found.
func (l *Law) Move(_ *loop.Situation, moves []float64) loop.Reason {
	switch l.solution.Status {
	case mpc.Converged, mpc.Unfinished:
		copy(moves, l.solution.Plan[:len(l.problem.MVs)])
		copy(l.state.Plan, l.solution.Plan)
		l.state.PlanAge, l.state.HasPlan = 0, true
		points := len(l.solver.Points())
		for cv := range l.state.Ends {
			l.state.Ends[cv] = l.solution.Paths[(cv+1)*points-1]
		}
		l.state.HasEnds = true
		return loop.None
	case mpc.NotFinite:
		l.state.HasPlan = false
		return loop.NotFinite
	default:
		l.state.HasPlan = false
		return loop.SolverFailed
	}
}
