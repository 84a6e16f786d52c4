package fit

import (
	"math"
	"slices"
)

// stablePoles tells whether y(k) = a[0] y(k-1) + a[1] y(k-2) + … dies away, by the
// Schur-Cohn recursion. A pole within rounding of the unit circle does not.
func stablePoles(a []float64) bool {
	a = slices.Clone(a)
	for n := len(a); n > 0; n-- {
		k := a[n-1]
		if math.IsNaN(k) || math.Abs(k) > 1-1e-7 {
			return false
		}
		for i, j := 0, n-2; i <= j; i, j = i+1, j-1 {
			a[i], a[j] = (a[i]+k*a[j])/(1-k*k), (a[j]+k*a[i])/(1-k*k)
		}
	}
	return true
}

// settles tells whether the net comes to rest when its inputs are held. The linear
// path must be stable, which bounds the output since tanh is bounded. Then, from
// rows spread over the data, the inputs are held and the net must end where its
// local poles are stable and stay so.
func (n net) settles(traces []*trace) bool {
	const (
		probes      = 32
		holdRows    = 600
		checkedRows = 100
	)
	if !stablePoles(n.feedback()) {
		return false
	}
	if n.hidden == 0 {
		return true
	}
	phi, byTheta, byPast := make([]float64, n.width()), make([]float64, len(n.theta)), make([]float64, n.order)
	past := phi[1 : 1+n.order]
	for probe := range probes {
		t := traces[probe%len(traces)]
		row := probe * len(t.y) / probes
		phi[0] = 1
		for i := range past {
			past[i] = t.y[row]
		}
		for i := range n.inputs * n.lags {
			phi[1+n.order+i] = t.u[i/n.lags][row]
		}
		for k := range holdRows {
			y := n.differentiate(phi, byTheta, byPast)
			if k >= holdRows-checkedRows && !stablePoles(byPast) {
				return false
			}
			copy(past[1:], past)
			past[0] = y
		}
	}
	return true
}
