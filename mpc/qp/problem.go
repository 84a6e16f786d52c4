// Package qp solves small dense convex quadratic programs without allocating.
//
// The method is Goldfarb and Idnani's dual active set (Mathematical Programming 27,
// 1983): start at the unconstrained minimum and bring in one violated constraint at
// a time. A singular Hessian is handled by proximal steps, which leave no bias.
package qp

import "math"

// A Problem is to minimise ½xᵀHx + Gᵀx subject to Lower ≤ x ≤ Upper and
// RowLower ≤ Ax ≤ RowUpper. A limit that is absent is infinite, or its whole slice
// is nil; equal limits make an equality. Slices may be longer than needed.
//
// Constraints are met to about 1e-8 of the size of their terms, or 1e-10 of a
// row's norm if that is more, so variables should not be scaled far below 1.
type Problem struct {
	N int
	// H is N×N, row-major and positive semidefinite. Only its lower triangle is read.
	H            []float64
	G            []float64
	Lower, Upper []float64
	Rows         int
	// A is Rows×N and row-major.
	A                  []float64
	RowLower, RowUpper []float64
}

// A Status is the outcome of a solve.
type Status uint8

// The outcomes. Only after Optimal do x and the multipliers mean anything.
const (
	Optimal        Status = iota
	Infeasible            // no x meets the constraints
	IterationLimit        // no convergence, as when the cost has no lower bound
	NotConvex             // H has a negative eigenvalue
	NotFinite             // the data hold NaN or a misplaced infinity, or overflowed
	BadSize               // a slice is too short, or the problem too large for the solver
)

var statusNames = [...]string{"optimal", "infeasible", "iteration limit", "not convex", "not finite", "bad size"}

// String names the status.
func (s Status) String() string {
	if int(s) < len(statusNames) {
		return statusNames[s]
	}
	return "unknown"
}

// complete reports whether every slice is long enough.
func (p *Problem) complete() bool {
	covers := func(limits []float64, n int) bool { return len(limits) == 0 || len(limits) >= n }
	return len(p.H) >= p.N*p.N && len(p.G) >= p.N && len(p.A) >= p.Rows*p.N &&
		covers(p.Lower, p.N) && covers(p.Upper, p.N) && covers(p.RowLower, p.Rows) && covers(p.RowUpper, p.Rows)
}

// row gives the coefficients of constraint k ≥ N. Constraints are numbered with
// the N bounds first and the rows after them.
func (p *Problem) row(k int) []float64 {
	return p.A[(k-p.N)*p.N:][:p.N]
}

// limits gives the interval of constraint k.
func (p *Problem) limits(k int) (low, high float64) {
	lower, upper := p.Lower, p.Upper
	if k >= p.N {
		lower, upper, k = p.RowLower, p.RowUpper, k-p.N
	}
	low, high = math.Inf(-1), math.Inf(1)
	if len(lower) > 0 {
		low = lower[k]
	}
	if len(upper) > 0 {
		high = upper[k]
	}
	return low, high
}
