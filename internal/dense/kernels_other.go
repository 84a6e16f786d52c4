//go:build !amd64 || purego

package dense

func dot(x, y []float64) float64                      { return dotPortable(x, y) }
func axpy(a float64, x, y []float64)                  { axpyPortable(a, x, y) }
func mulVec(y, a []float64, stride int, x []float64)  { mulVecPortable(y, a, stride, x) }
func addRows(y, a []float64, stride int, c []float64) { addRowsPortable(y, a, stride, c) }
func rotate(c, s float64, x, y []float64)             { rotatePortable(c, s, x, y) }
func tanh(x []float64)                                { tanhPortable(x) }
