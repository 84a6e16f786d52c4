package mpc

import (
	"math"

	"github.com/ctrld/ctrld/internal/dense"
)

const (
	// limitFactor is how much more a violated soft limit costs than an equal error.
	limitFactor = 100
	// leastMoveWeight keeps an MV of no effect still, and the QP strictly convex.
	leastMoveWeight = 1e-6
	// tolerance is the share of the cost below which a decrease is not worth a QP.
	tolerance = 1e-5
	// negligibleCost is that of an error lost in rounding.
	negligibleCost = 1e-20
	// A step must deliver sufficientShare of what it promised, within so many halvings.
	sufficientShare = 0.1
	maxHalvings     = 10
)

// Solve finds the best plan. The answer depends on p alone, which it leaves unchanged.
func (s *Solver) Solve(p *Problem) Solution {
	if !s.wellFormed(p) {
		return Solution{Status: Failed}
	}
	s.drawReference(p)
	s.predictor.Bias = p.InputBias
	copy(s.plan, p.Guess)
	makeFeasible(s.plan, p.MVs)
	s.predictor.Linearize(p.State, s.plan, p.DVs)
	s.addDisturbance(p, s.paths)
	best := Solution{Plan: s.plan, Paths: s.paths, CVs: s.cvOutcomes, MVs: s.mvOutcomes, Cost: s.cost(p, s.plan, s.paths)}
	if math.IsNaN(best.Cost) || math.IsInf(best.Cost, 0) || !dense.Finite(s.paths) {
		return Solution{Status: NotFinite}
	}
	best.Status = s.iterate(p, &best)
	s.explain(p)
	return best
}

func (s *Solver) wellFormed(p *Problem) bool {
	for _, mv := range p.MVs {
		if !(mv.Low <= mv.High && mv.MaxMove >= 0) {
			return false
		}
	}
	return len(p.State) == s.dynamics.StateSize() && len(p.MVs)+len(p.DVs) == s.dynamics.Inputs() &&
		len(p.CVs) == len(s.tuning.CVs) && len(p.MVs) == len(s.tuning.MVs) &&
		len(p.Disturbance) == len(s.paths) && len(p.Guess) == len(s.plan) && len(p.InputBias) == s.dynamics.Inputs()
}

// iterate improves best, around whose plan the predictor has been linearised.
func (s *Solver) iterate(p *Problem, best *Solution) Status {
	for {
		if !s.findStep(p) {
			if best.Iterations == 0 {
				return Failed
			}
			return Unfinished
		}
		best.Iterations++
		linearCost := s.linearCost(p)
		if s.dynamics.Linear() {
			s.accept(best, linearCost)
			return Converged
		}
		promised := best.Cost - linearCost
		improved := promised > negligibleCost && s.searchLine(p, best, promised)
		if promised <= tolerance*best.Cost+negligibleCost {
			return Converged
		}
		if !improved || best.Iterations == s.tuning.Iterations {
			return Unfinished
		}
		s.predictor.Linearize(p.State, s.plan, p.DVs)
	}
}

// linearCost tries the whole step on the linearised model.
func (s *Solver) linearCost(p *Problem) float64 {
	s.tryStep(p, 1)
	for i := range s.step {
		s.step[i] = s.trial[i] - s.plan[i]
	}
	for i, y := range s.paths {
		s.predicted[i] = y + dense.Dot(s.step, s.sensitivity(i))
	}
	return s.cost(p, s.trial, s.predicted)
}

// searchLine shortens the step until the model itself confirms a decrease.
func (s *Solver) searchLine(p *Problem, best *Solution, promised float64) bool {
	share := 1.0
	for range maxHalvings {
		s.tryStep(p, share)
		s.predictor.Predict(p.State, s.trial, p.DVs)
		s.addDisturbance(p, s.predicted)
		if cost := s.cost(p, s.trial, s.predicted); cost <= best.Cost-sufficientShare*share*promised {
			s.accept(best, cost)
			return true
		}
		share /= 2
	}
	return false
}

func (s *Solver) tryStep(p *Problem, share float64) {
	copy(s.trial, s.plan)
	dense.Axpy(share, s.step, s.trial)
	makeFeasible(s.trial, p.MVs)
}

func (s *Solver) accept(best *Solution, cost float64) {
	copy(s.plan, s.trial)
	copy(s.paths, s.predicted)
	best.Cost = cost
}

// sensitivity gives the derivatives of one entry of the paths.
func (s *Solver) sensitivity(entry int) []float64 {
	return s.predictor.Sensitivity[entry*len(s.plan):][:len(s.plan)]
}

func (s *Solver) addDisturbance(p *Problem, paths []float64) {
	copy(paths, s.predictor.Outputs)
	dense.Axpy(1, p.Disturbance, paths)
}

// drawReference leads each CV from its present value to its setpoint:
//
//	reference(t) = Setpoint + (Value - Setpoint) exp(-t / Response)
func (s *Solver) drawReference(p *Problem) {
	for i, cv := range p.CVs {
		response := float64(s.tuning.CVs[i].Response) / float64(s.dynamics.Period())
		for j, k := range s.grid.points {
			s.reference[i*len(s.grid.points)+j] = cv.Setpoint + (cv.Value-cv.Setpoint)*math.Exp(-float64(k)/response)
		}
	}
}

// reachable gives the values open to an MV one period after it was at from.
func (mv *MV) reachable(from float64) (low, high float64) {
	down, up := from-mv.MaxMove, from+mv.MaxMove
	return min(max(mv.Low, down), up), min(max(mv.High, down), up)
}

// makeFeasible clips a plan, move by move, to the hard limits.
func makeFeasible(plan []float64, mvs []MV) {
	for i := range mvs {
		value := mvs[i].Applied
		for at := i; at < len(plan); at += len(mvs) {
			low, high := mvs[i].reachable(value)
			value = min(max(plan[at], low), high)
			plan[at] = value
		}
	}
}

// errorWeight multiplies a squared error in engineering units.
func (t *CVTuning) errorWeight() float64 { return t.Weight / (t.Span * t.Span) }

func (s *Solver) cost(p *Problem, plan, paths []float64) float64 {
	g, total := &s.grid, 0.0
	for i, cv := range p.CVs {
		if cv.Off {
			continue
		}
		path, reference := paths[i*len(g.points):], s.reference[i*len(g.points):]
		sum := 0.0
		if cv.HasSetpoint {
			for j, periods := range g.periods {
				miss := path[j] - reference[j]
				sum += periods * miss * miss
			}
		}
		for j, length := range g.length {
			worst := 0.0
			for _, y := range path[g.edges[j]:g.edges[j+1]] {
				worst = max(worst, cv.Low-y, y-cv.High)
			}
			sum += limitFactor * length * worst * worst
		}
		total += s.tuning.CVs[i].errorWeight() * sum
	}
	for i, mv := range s.tuning.MVs {
		previous := p.MVs[i].Applied
		for at := i; at < len(plan); at += len(p.MVs) {
			move := (plan[at] - previous) / mv.Span
			total += mv.MoveWeight * move * move
			previous = plan[at]
		}
	}
	return total
}
