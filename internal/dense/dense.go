// Package dense holds the inner loops of dense linear algebra. Nothing here
// allocates. Matrices are row-major, and a stride is the distance between rows.
package dense

import "math"

// Dot returns xᵀy over the length of x.
func Dot(x, y []float64) float64 {
	y = y[:len(x)]
	// Four sums let the additions overlap.
	var s0, s1, s2, s3 float64
	for len(x) >= 4 && len(y) >= 4 {
		s0 += x[0] * y[0]
		s1 += x[1] * y[1]
		s2 += x[2] * y[2]
		s3 += x[3] * y[3]
		x, y = x[4:], y[4:]
	}
	for i, v := range x {
		s0 += v * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

// Axpy adds a·x to y over the length of x.
func Axpy(a float64, x, y []float64) {
	if a == 0 {
		return
	}
	y = y[:len(x)]
	for i, v := range x {
		y[i] += a * v
	}
}

// Rotate replaces x with c·x + s·y and y with c·y − s·x.
func Rotate(c, s float64, x, y []float64) {
	y = y[:len(x)]
	for i, v := range x {
		x[i], y[i] = c*v+s*y[i], c*y[i]-s*v
	}
}

// Finite reports whether x is free of NaN and infinities.
func Finite(x []float64) bool {
	for _, v := range x {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return false
		}
	}
	return true
}

// Cholesky overwrites the lower triangle of the n×n matrix a with L, where
// a = LLᵀ. It gives up, returning false, at a pivot that is not above tolerance
// times its diagonal entry.
func Cholesky(a []float64, n int, tolerance float64) bool {
	for i := range n {
		row := a[i*n : i*n+i+1]
		SolveLower(a, n, row[:i])
		pivot := row[i] - Dot(row[:i], row)
		if !(pivot > tolerance*math.Abs(row[i])) {
			return false
		}
		row[i] = math.Sqrt(pivot)
	}
	return true
}

// SolveLower replaces x with L⁻¹x, for the leading len(x) rows of a lower triangle.
func SolveLower(l []float64, stride int, x []float64) {
	for i := range x {
		row := l[i*stride:]
		x[i] = (x[i] - Dot(x[:i], row)) / row[i]
	}
}

// SolveLowerTransposed replaces x with L⁻ᵀx, for the leading len(x) rows of a
// lower triangle.
func SolveLowerTransposed(l []float64, stride int, x []float64) {
	for i := len(x) - 1; i >= 0; i-- {
		row := l[i*stride:]
		x[i] /= row[i]
		Axpy(-x[i], row[:i], x)
	}
}

// InvertLower fills the n×n matrix inverse with L⁻¹.
func InvertLower(l []float64, n int, inverse []float64) {
	for i := range n {
		row := inverse[i*n : (i+1)*n]
		clear(row)
		row[i] = 1 / l[i*n+i]
		for k := range i {
			Axpy(-l[i*n+k]*row[i], inverse[k*n:k*n+k+1], row)
		}
	}
}
