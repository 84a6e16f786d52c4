package plant

// RK4 is the classical fourth-order Runge-Kutta method. Step does not allocate.
type RK4 struct {
	derive            func(x, dx []float64)
	slope, sum, trial []float64
}

// NewRK4 prepares to integrate n states. derive stores the derivative at x in dx.
func NewRK4(n int, derive func(x, dx []float64)) *RK4 {
	return &RK4{derive: derive, slope: make([]float64, n), sum: make([]float64, n), trial: make([]float64, n)}
}

// Step advances x in place by h, in the time unit of the derivative:
//
//	x += h (k1 + 2 k2 + 2 k3 + k4) / 6
func (r *RK4) Step(x []float64, h float64) {
	r.derive(x, r.slope)
	copy(r.sum, r.slope)
	for _, stage := range [...]struct{ reach, weight float64 }{{h / 2, 2}, {h / 2, 2}, {h, 1}} {
		for i := range x {
			r.trial[i] = x[i] + stage.reach*r.slope[i]
		}
		r.derive(r.trial, r.slope)
		for i := range x {
			r.sum[i] += stage.weight * r.slope[i]
		}
	}
	for i := range x {
		x[i] += h / 6 * r.sum[i]
	}
}
