package dense

// AddGram adds Σ weights[k]·rowₖᵀrowₖ to the lower triangle of the n×n matrix h.
// rows holds len(weights) rows of n.
func AddGram(h []float64, n int, rows, weights []float64) {
	var factors [48]float64 // few enough rows to stay in the cache
	for len(weights) > 0 {
		count := min(len(factors), len(weights))
		for i := range n {
			// A plan's late moves leave the early rows zero.
			first := 0
			for first < count && rows[first*n+i] == 0 {
				first++
			}
			for k := first; k < count; k++ {
				factors[k] = weights[k] * rows[k*n+i]
			}
			AddRows(h[i*n:][:i+1], rows[first*n:], n, factors[first:count])
		}
		rows, weights = rows[count*n:], weights[count:]
	}
}
