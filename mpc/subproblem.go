package mpc

import (
	"math"

	"github.com/ctrld/ctrld/internal/dense"
	"github.com/ctrld/ctrld/mpc/qp"
)

// A subproblem is the QP of one iteration, with half the cost as its objective. Its
// variables are the step from the present plan, and then the violation in each
// stretch of each CV that has limits, all as shares of their spans.
type subproblem struct {
	qp.Problem
	solver *qp.Solver
	x      []float64
	spans  []float64 // of each entry of a plan
	slopes []float64 // one row of sensitivities, in shares of span
}

func newSubproblem(t *Tuning, g *grid) subproblem {
	planSize := t.Moves * len(t.MVs)
	n, rows := planSize+len(t.CVs)*len(g.length), planSize+2*len(t.CVs)*len(g.points)
	floats := func(n int) []float64 { return make([]float64, n) }
	q := subproblem{
		Problem: qp.Problem{
			H: floats(n * n), G: floats(n), Lower: floats(n), Upper: floats(n),
			A: floats(rows * n), RowLower: floats(rows), RowUpper: floats(rows),
		},
		solver: qp.NewSolver(n, rows), x: floats(n), slopes: floats(planSize),
	}
	for at := range planSize {
		q.spans = append(q.spans, t.MVs[at%len(t.MVs)].Span)
	}
	return q
}

// addRow adds a constraint, and gives its coefficients to be filled in.
func (q *subproblem) addRow(lower, upper float64) []float64 {
	row := q.A[q.Rows*q.N:][:q.N]
	clear(row)
	q.RowLower[q.Rows], q.RowUpper[q.Rows] = lower, upper
	q.Rows++
	return row
}

// findStep fills s.step from the QP around the present plan.
func (s *Solver) findStep(p *Problem) bool {
	q := &s.sub
	q.N, q.Rows = len(s.plan), 0
	for i := range p.CVs {
		if s.limited(p, i) {
			q.N += len(s.grid.length)
		}
	}
	clear(q.H[:q.N*q.N])
	clear(q.G)
	for i := range p.MVs {
		s.addMoveCost(p, i)
		s.addHardLimits(p, i)
	}
	slack := len(s.plan)
	for i := range p.CVs {
		if p.CVs[i].HasSetpoint && !p.CVs[i].Off {
			s.addTrackingCost(i)
		}
		if s.limited(p, i) {
			s.addSoftLimits(&p.CVs[i], i, slack)
			slack += len(s.grid.length)
		}
	}
	if q.solver.Solve(&q.Problem, q.x) != qp.Optimal {
		return false
	}
	for i, span := range q.spans {
		s.step[i] = span * q.x[i]
	}
	return true
}

func (s *Solver) limited(p *Problem, cv int) bool {
	return !p.CVs[cv].Off && s.tuning.CVs[cv].Weight > 0 && (!math.IsInf(p.CVs[cv].Low, -1) || !math.IsInf(p.CVs[cv].High, 1))
}

func (s *Solver) addMoveCost(p *Problem, mv int) {
	q, t := &s.sub, s.tuning.MVs[mv]
	previous := p.MVs[mv].Applied
	for at := mv; at < len(s.plan); at += len(p.MVs) {
		slope := t.MoveWeight * (s.plan[at] - previous) / t.Span
		q.H[at*q.N+at] += t.MoveWeight
		q.G[at] += slope
		if before := at - len(p.MVs); before >= 0 {
			q.H[before*q.N+before] += t.MoveWeight
			q.H[at*q.N+before] -= t.MoveWeight
			q.G[before] -= slope
		}
		previous = s.plan[at]
	}
}

// addHardLimits states a move's limit as a bound while the value before it is known:
// at first, and for as long as the MV is forced back towards its limits.
func (s *Solver) addHardLimits(p *Problem, i int) {
	q, mv, span := &s.sub, &p.MVs[i], s.tuning.MVs[i].Span
	low, high := mv.Applied, mv.Applied
	for at := i; at < len(s.plan); at += len(p.MVs) {
		if low == high {
			low, high = mv.reachable(low)
		} else if low, high = mv.Low, mv.High; mv.MaxMove < high-low {
			before := at - len(p.MVs)
			move := s.plan[at] - s.plan[before]
			row := q.addRow((-mv.MaxMove-move)/span, (mv.MaxMove-move)/span)
			row[at], row[before] = 1, -1
		}
		q.Lower[at], q.Upper[at] = (low-s.plan[at])/span, (high-s.plan[at])/span
	}
}

// scaledSlopes gives the sensitivities of one entry of a CV's path, in shares of span.
func (s *Solver) scaledSlopes(entry int, cvSpan float64) []float64 {
	q, perSpan := &s.sub, 1/cvSpan
	for i, v := range s.sensitivity(entry) {
		q.slopes[i] = v * q.spans[i] * perSpan
	}
	return q.slopes
}

// addTrackingCost adds Gauss-Newton's JᵀWJ and JᵀWe for one CV.
func (s *Solver) addTrackingCost(cv int) {
	q, t := &s.sub, s.tuning.CVs[cv]
	for point, periods := range s.grid.periods {
		entry, weight := cv*len(s.grid.points)+point, t.Weight*periods
		slopes := s.scaledSlopes(entry, t.Span)
		dense.Axpy(weight*(s.paths[entry]-s.reference[entry])/t.Span, slopes, q.G)
		for i, slope := range slopes {
			if slope != 0 {
				dense.Axpy(weight*slope, slopes[:i+1], q.H[i*q.N:])
			}
		}
	}
}

// addSoftLimits asks for Low - violation ≤ y ≤ High + violation at every point. A
// violation needs no bound: below zero it would only cost more.
func (s *Solver) addSoftLimits(cv *CV, index, slack int) {
	q, g, t, infinity := &s.sub, &s.grid, s.tuning.CVs[index], math.Inf(1)
	for stretch, length := range g.length {
		q.H[slack*q.N+slack] = limitFactor * t.Weight * length
		q.Lower[slack], q.Upper[slack] = -infinity, infinity
		for point := g.edges[stretch]; point < g.edges[stretch+1]; point++ {
			entry := index*len(g.points) + point
			slopes, y := s.scaledSlopes(entry, t.Span), s.paths[entry]
			if cv.Low > -infinity {
				row := q.addRow((cv.Low-y)/t.Span, infinity)
				copy(row, slopes)
				row[slack] = 1
			}
			if cv.High < infinity {
				row := q.addRow(-infinity, (cv.High-y)/t.Span)
				copy(row, slopes)
				row[slack] = -1
			}
		}
		slack++
	}
}
