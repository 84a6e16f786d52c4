package gaspp

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	gamma = 1 + math.Sqrt2/2
	// jacobianLife is in seconds. The method keeps its order with an old Jacobian.
	jacobianLife = 20
)

// typical scales the states, which span twelve orders of magnitude.
var typical = state{1e-4, 1e3, 10, 10, 1e-4, 1e-3, 10, 1e5, 10, 1e4, 1e8, 100, 100, 0.01, 10}

// A rosenbrock is the linearly implicit, L-stable method ROS2 of Verwer and others:
//
//	(I - γ h J) k1 = f(x);  (I - γ h J) k2 = f(x + h k1) - 2 k1;  x += h (3 k1 + k2) / 2
type rosenbrock struct {
	derive func(x, dx []float64)
	// inverse is that of I - γ h J, and age the time since it was made.
	inverse                     mat.Dense
	h, age                      float64
	slope, other, trial, k1, k2 state
}

func (r *rosenbrock) Step(x []float64, h float64) {
	r.derive(x, r.slope[:])
	if h != r.h || r.age >= jacobianLife {
		r.invert(x, h)
	}
	r.age += h
	r.solve(&r.k1)
	r.derive(floats.AddScaledTo(r.trial[:], x, h, r.k1[:]), r.slope[:])
	floats.AddScaled(r.slope[:], -2, r.k1[:])
	r.solve(&r.k2)
	floats.AddScaled(x, 1.5*h, r.k1[:])
	floats.AddScaled(x, 0.5*h, r.k2[:])
}

func (r *rosenbrock) solve(k *state) {
	for i := range k {
		k[i] = floats.Dot(r.inverse.RawRowView(i), r.slope[:])
	}
}

func (r *rosenbrock) invert(x []float64, h float64) {
	const nudge = 1e-7
	scaled := mat.NewDense(stateCount, stateCount, nil)
	for j := range x {
		copy(r.trial[:], x)
		r.trial[j] += nudge * typical[j]
		r.derive(r.trial[:], r.other[:])
		for i := range x {
			scaled.Set(i, j, -gamma*h*(r.other[i]-r.slope[i])/(nudge*typical[i]))
		}
		scaled.Set(j, j, scaled.At(j, j)+1)
	}
	// An error tells of a poor condition, which only a state far beyond the trips has.
	_ = r.inverse.Inverse(scaled)
	r.inverse.Apply(func(i, j int, v float64) float64 { return v * typical[i] / typical[j] }, &r.inverse)
	r.h, r.age = h, 0
}
