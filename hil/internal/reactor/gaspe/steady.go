package gaspe

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
)

// nominalState is close to bed A's steady state.
var nominalState = [stateCount]float64{
	xEmulsion: 0.2574, 0.1173, 0.06673,
	xBubble: 0.2712, 0.1179, 0.06674,
	xFraction: 0.4, 0.17, 0.096,
	xT: 346, xWall: 346, xInlet: 310.06, xSensor: 346, xValve: 43.4, xVelocity: 0.57, xButene: 3006,
	xSites: 2.081e-6, 3.417e-5, 0, 2.864e-3, 279.9, 0.1880, 18375, 3.592e9,
	2.081e-6, 1.357e-4, 0, 2.763e-3, 45.40, 1.194, 19625, 6.456e8,
}

// settle moves the reactor to the steady state of its inputs, stable or not. To
// hold the temperature where it is, it adjusts the cooling instead.
func (r *reactor) settle(holdTemperature bool) error {
	cooling := waterValve
	if r.imposed {
		cooling = imposedInlet
	}
	var unknowns [stateCount]*float64
	for i := range unknowns {
		unknowns[i] = &r.x[i]
	}
	if holdTemperature {
		unknowns[xT] = &r.input[cooling]
	}
	solved := r.newton(unknowns[:])
	if v := variables()[cooling]; holdTemperature && (!solved || r.input[cooling] < v.Low || r.input[cooling] > v.High) {
		return fmt.Errorf("no %s from %g to %g %s holds this bed at %g K; give option temperature another value", v.Name, v.Low, v.High, v.Unit, r.x[xT])
	}
	if !solved {
		return errors.New("found no steady state for this bed; give option temperature a value")
	}
	for j := range siteTypes {
		// Round-off here would decay into subnormal numbers, which are slow.
		if r.input[poison] == 0 {
			site(r.x[:], j)[sPoisoned] = 0
		}
	}
	r.distribution.blend(r.x[:], r.present(), 1)
	return nil
}

// newton changes the unknowns until no state changes, and says whether it got there.
func (r *reactor) newton(unknowns []*float64) bool {
	const iterations, longestStep, tolerance, smallestScale = 100, 0.3, 1e-11, 1e-3
	scale, z := make([]float64, stateCount), make([]float64, stateCount)
	for i, unknown := range unknowns {
		scale[i] = max(math.Abs(*unknown), smallestScale)
		z[i] = *unknown / scale[i]
	}
	drift := func(dx, z []float64) {
		for i, unknown := range unknowns {
			*unknown = z[i] * scale[i]
		}
		r.derive(r.x[:], dx)
		for i := range dx {
			dx[i] /= scale[i]
		}
	}
	jacobian, residual := mat.NewDense(stateCount, stateCount, nil), make([]float64, stateCount)
	point, step := mat.NewVecDense(stateCount, z), mat.NewVecDense(stateCount, nil)
	for range iterations {
		fd.Jacobian(jacobian, drift, z, nil)
		drift(residual, z)
		if err := step.SolveVec(jacobian, mat.NewVecDense(stateCount, residual)); err != nil {
			return false
		}
		length := step.Norm(math.Inf(1))
		if length < tolerance {
			return true
		}
		point.AddScaledVec(point, -min(1, longestStep/length), step)
	}
	return false
}
