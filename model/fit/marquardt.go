package fit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	firstDamping = 1e-3
	leastDamping = 1e-12
	mostDamping  = 1e8
	// A run ends after stallSteps steps in a row that each gain less than stallGain
	// of the cost.
	stallSteps = 4
	stallGain  = 1e-5
)

// minimize takes up to steps Levenberg-Marquardt steps from x on
//
//	misfit(x) + σ² Σ decay[i] theta[i]²
//
// where σ² is the present mean squared error, so that decay[i] is the inverse
// variance of a prior on a weight, whatever the noise. A stable linear path stays
// stable. It shows visit, if any, each new point, and returns the last.
func (p *problem) minimize(ctx context.Context, x, decay []float64, steps int, visit func(x []float64)) []float64 {
	eq := p.newNormalEquations()
	misfit, damping, stalled := p.misfit(x), firstDamping, 0
	ridge := make([]float64, p.parameters())
	penalty := func(x []float64) (sum float64) {
		for i, r := range ridge {
			sum += r * x[i] * x[i]
		}
		return sum
	}
	for ; steps > 0 && stalled < stallSteps && ctx.Err() == nil; steps-- {
		p.linearize(x, eq)
		for i, d := range decay {
			ridge[i] = d * misfit / float64(p.measurements)
			eq.gradient[i] += ridge[i] * x[i]
			eq.hessian.SetSym(i, i, eq.hessian.At(i, i)+ridge[i])
		}
		cost, stable := misfit+penalty(x), stablePoles(p.netAt(x).feedback())
		for ; ; damping *= 4 {
			if damping > mostDamping {
				return x
			}
			next, ok := eq.step(x, damping)
			if !ok || (stable && !stablePoles(p.netAt(next).feedback())) {
				continue
			}
			if nextMisfit := p.misfit(next); nextMisfit+penalty(next) < cost {
				x, misfit, damping = next, nextMisfit, max(damping/3, leastDamping)
				break
			}
		}
		stalled++
		if misfit+penalty(x) < (1-stallGain)*cost {
			stalled = 0
		}
		if visit != nil {
			visit(x)
		}
	}
	return x
}

// step gives x - (H + damping diag H)⁻¹ g. Each segment's start is eliminated first,
// by its Schur complement, so the cost is linear in the length of the data.
func (eq *normalEquations) step(x []float64, damping float64) (next []float64, ok bool) {
	n := len(eq.gradient)
	reduced, gradient := damped(eq.hessian, damping), mat.NewVecDense(n, slices.Clone(eq.gradient))
	factors := make([]mat.Cholesky, len(eq.blocks))
	var whitened mat.Dense
	var solved, shift mat.VecDense
	for i, b := range eq.blocks {
		// With the block's hessian as UᵀU, the complement takes away (U⁻ᵀ cross)ᵀ (U⁻ᵀ cross).
		if !factors[i].Factorize(damped(b.hessian, damping)) ||
			whitened.Solve(factors[i].RawU().T(), b.cross) != nil ||
			factors[i].SolveVecTo(&solved, mat.NewVecDense(len(b.gradient), b.gradient)) != nil {
			return nil, false
		}
		reduced.SymRankK(reduced, -1, whitened.T())
		shift.MulVec(b.cross.T(), &solved)
		gradient.SubVec(gradient, &shift)
	}
	move, ok := solveScaled(reduced, gradient.RawVector().Data)
	if !ok {
		return nil, false
	}
	byTheta := mat.NewVecDense(n, move)
	var rest mat.VecDense
	for i, b := range eq.blocks {
		rest.MulVec(b.cross, byTheta)
		rest.SubVec(mat.NewVecDense(len(b.gradient), b.gradient), &rest)
		if factors[i].SolveVecTo(&solved, &rest) != nil {
			return nil, false
		}
		move = append(move, solved.RawVector().Data...)
	}
	for i := range move {
		move[i] = x[i] - move[i]
	}
	return move, true
}

func damped(h *mat.SymDense, damping float64) *mat.SymDense {
	d := mat.NewSymDense(h.SymmetricDim(), nil)
	d.CopySym(h)
	for i := range h.SymmetricDim() {
		d.SetSym(i, i, h.At(i, i)*(1+damping)+damping*leastDamping)
	}
	return d
}

// solveScaled solves h x = b for a positive definite h, which it overwrites. It
// scales h to a unit diagonal first, since a slow pole sets the weights'
// sensitivities many orders apart.
func solveScaled(h *mat.SymDense, b []float64) (x []float64, ok bool) {
	scale := make([]float64, len(b))
	for i := range scale {
		scale[i] = 1 / math.Sqrt(h.At(i, i))
	}
	for i := range scale {
		for j := i; j < len(scale); j++ {
			h.SetSym(i, j, h.At(i, j)*scale[i]*scale[j])
		}
	}
	x = floats.MulTo(make([]float64, len(b)), b, scale)
	solution := mat.NewVecDense(len(x), x)
	var factor mat.Cholesky
	if !factor.Factorize(h) || factor.SolveVecTo(solution, solution) != nil {
		return nil, false
	}
	floats.Mul(x, scale)
	return x, !floats.HasNaN(x)
}
