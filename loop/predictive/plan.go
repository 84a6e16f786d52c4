package predictive

import (
	"github.com/ctrld/ctrld/loop"
	"github.com/ctrld/ctrld/mpc"
)

// Pose implements loop.SolvingLaw.
func (l *Law) Pose(s *loop.Situation) {
	p, points := l.problem, l.solver.Points()
	copy(p.State, l.state.Estimator.Model)
	copy(p.DVs, s.DVs)
	for i, cv := range s.CVs {
		value, _ := l.estimator.Estimate(i)
		p.CVs[i] = mpc.CV{Value: value, Setpoint: cv.Setpoint, HasSetpoint: cv.HasSetpoint, Low: cv.Low, High: cv.High, Off: cv.Off}
		for j, periods := range points {
			p.Disturbance[i*len(points)+j] = l.estimator.Disturbance(i, periods)
		}
	}
	for i, mv := range s.MVs {
		p.MVs[i] = mpc.MV{Applied: mv.Applied, Low: mv.Low, High: mv.High, MaxMove: mv.MaxMove}
	}
	l.guess(p)
	l.posedAt = s.Now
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
		l.explain()
		return loop.None
	case mpc.NotFinite:
		l.state.HasPlan = false
		return loop.NotFinite
	default:
		l.state.HasPlan = false
		return loop.SolverFailed
	}
}
