package qp_test

import (
	"fmt"

	"github.com/ctrld/ctrld/mpc/qp"
)

// This finds the point nearest to (2, 1) with x ≥ 0 and x₀ + x₁ ≤ 2.
func ExampleSolver() {
	p := &qp.Problem{
		N: 2, H: []float64{1, 0, 0, 1}, G: []float64{-2, -1}, Lower: []float64{0, 0},
		Rows: 1, A: []float64{1, 1}, RowUpper: []float64{2},
	}
	solver, x := qp.NewSolver(p.N, p.Rows), make([]float64, p.N)
	status := solver.Solve(p, x)
	fmt.Printf("%v at %.2f, with the multiplier %.2f\n", status, x, solver.RowMultipliers()[0])
	// Output: optimal at [1.50 0.50], with the multiplier 0.50
}
