package mpc

import (
	"math"
	"slices"
)

// Shares of a span.
const (
	touching = 1e-5 // a value this near to a limit is at it
	yielded  = 0.01 // a path that ends this far outside a soft limit has given it up
)

// An Outcome says where a variable is to settle, and what holds it back.
type Outcome struct {
	Target float64
	Limit  Limit
}

// A Limit names a constraint that shapes a plan.
type Limit uint8

// The limits. Fixed is an MV that may not move, or a CV that is off.
const (
	Free Limit = iota
	AtLow
	AtHigh
	AtMaxMove
	Fixed
	GaveUpLow
	GaveUpHigh
	GaveUpSetpoint
)

// touched gives the limit that value is at or beyond.
func touched(value, low, high, span float64) Limit {
	switch {
	case value <= low+touching*span:
		return AtLow
	case value >= high-touching*span:
		return AtHigh
	}
	return Free
}

// explain fills in the outcomes of the best plan.
func (s *Solver) explain(p *Problem) {
	points := len(s.grid.points)
	for i, cv := range p.CVs {
		path, span := s.paths[i*points:][:points], s.tuning.CVs[i].Span
		o := Outcome{Target: path[points-1]}
		switch {
		case cv.Off:
			o.Limit = Fixed
		case o.Target < cv.Low-yielded*span:
			o.Limit = GaveUpLow
		case o.Target > cv.High+yielded*span:
			o.Limit = GaveUpHigh
		case slices.Min(path) <= cv.Low+touching*span:
			o.Limit = AtLow
		case slices.Max(path) >= cv.High-touching*span:
			o.Limit = AtHigh
		}
		s.cvOutcomes[i] = o
	}
	for i := range p.MVs {
		s.mvOutcomes[i] = s.mvOutcome(&p.MVs[i], i)
	}
}

func (s *Solver) mvOutcome(mv *MV, i int) Outcome {
	span, first := s.tuning.MVs[i].Span, s.plan[i]
	o := Outcome{Target: s.plan[len(s.plan)-len(s.tuning.MVs)+i], Limit: touched(first, mv.Low, mv.High, span)}
	switch {
	case mv.MaxMove == 0 || mv.Low == mv.High && mv.Low == mv.Applied:
		o.Limit = Fixed
	case math.Abs(first-mv.Applied) >= mv.MaxMove*(1-touching):
		o.Limit = AtMaxMove
	case o.Limit == Free:
		o.Limit = touched(o.Target, mv.Low, mv.High, span)
	}
	return o
}
