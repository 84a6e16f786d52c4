package slurry

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
)

const settled = 48 * 60 // min, twenty residence times

func (r *reactor) run(minutes int) {
	for range 2 * minutes {
		r.Step(30 * time.Second)
	}
}

func near(t *testing.T, what string, got, want, relative, absolute float64) {
	t.Helper()
	if !(math.Abs(got-want) <= max(relative*math.Abs(want), absolute)) {
		t.Errorf("%s = %.6g, want %g", what, got, want)
	}
}

func TestSteadyState(t *testing.T) {
	r := newReactor(analyzer{})
	start := r.x
	r.run(settled)
	for i := range start {
		near(t, fmt.Sprint("state ", i), r.x[i], start[i], 0.002, 0)
	}
	near(t, "temperature", r.Value(temperature), 84.6, 0, 0.02)
	for v, want := range map[int]float64{
		weightAverage: 122000, comonomer: 0.8638, numberAverage: 50385, production: 7.504, pressure: 8.381, gasRatio: 2.365,
	} {
		near(t, variables()[v].Name, r.Value(v), want, 0.002, 0)
	}
	p := equilibrate(r.x[:])
	k, effectiveness := react(r.x[:], &p), 0.0
	for shell, weight := range shellWeight {
		effectiveness += weight * profile(k.thiele, shellRadius[shell])
	}
	near(t, "residence time", 1/r.dilution(&k), 138.9, 0.002, 0)
	near(t, "heat of reaction", k.heat(), 6993, 0.002, 0)
	near(t, "Thiele modulus", k.thiele, 1.946, 0.002, 0)
	near(t, "effectiveness", effectiveness, 0.8137, 0.002, 0)
	near(t, "effectiveness, closed form", effectiveness, 3*(k.thiele/math.Tanh(k.thiele)-1)/(k.thiele*k.thiele), 1e-6, 0)
}

// poles gives the least and greatest real part of the eigenvalues at x0, for the states from first on.
func poles(t *testing.T, x0 [stateCount]float64, first int, derive func(x, dx []float64)) (low, high float64) {
	n := stateCount - first
	jacobian := mat.NewDense(n, n, nil)
	fd.Jacobian(jacobian, func(dz, z []float64) {
		x, dx := x0, x0
		for i := range z {
			x[first+i] *= 1 + z[i]
		}
		derive(x[:], dx[:])
		for i := range dz {
			dz[i] = dx[first+i] / x0[first+i]
		}
	}, make([]float64, n), &fd.JacobianSettings{Formula: fd.Central})
	var eigen mat.Eigen
	if !eigen.Factorize(jacobian, mat.EigenNone) {
		t.Fatal("no eigenvalues")
	}
	var parts []float64
	for _, v := range eigen.Values(nil) {
		parts = append(parts, real(v))
	}
	return slices.Min(parts), slices.Max(parts)
}

func TestStableUnlessEthyleneIsHeldConstant(t *testing.T) {
	r := newReactor(analyzer{})
	low, high := poles(t, r.x, 0, r.derive)
	near(t, "fastest pole", low, -0.525, 0, 0.001)
	near(t, "slowest pole", high, -0.0072, 0, 0.00005)

	held := equilibrate(r.x[:]).concentration[xE]
	_, high = poles(t, r.x, xE+1, func(x, dx []float64) {
		x[xE] *= held / equilibrate(x).concentration[xE]
		r.derive(x, dx)
	})
	near(t, "unstable pole", high, 0.011, 0, 0.0005)
}

func TestStepsOfTenPercent(t *testing.T) {
	// Temperature in K, Mw and comonomer in %, each at 30 min, 120 min and in the end.
	for input, want := range map[int][3][3]float64{
		ethylene:       {{4.51, 5.70, 5.71}, {0.47, -1.80, -4.80}, {-1.06, -3.92, -7.59}},
		butene:         {{0.02, 0.04, 0.04}, {0.02, 0.08, 0.13}, {0.97, 5.06, 9.90}},
		catalyst:       {{0.21, 0.08, 0.08}, {-1.07, -4.62, -8.49}, {0.71, 1.19, 1.20}},
		activity:       {{0.21, 0.08, 0.08}, {-1.07, -4.62, -8.49}, {0.71, 1.19, 1.20}},
		hydrogen:       {{}, {-0.13, -1.41, -4.38}, {}},
		hexane:         {{-0.40, -0.48, -0.49}, {0.12, 0.96, 2.32}, {-0.23, -0.86, -1.45}},
		jacketWater:    {{-0.39, -0.50, -0.50}, {0.07, 0.58, 1.19}, {-0.06, -0.15, -0.15}},
		exchangerWater: {{-0.86, -1.08, -1.08}, {0.17, 1.27, 2.59}, {-0.14, -0.32, -0.32}},
		cocatalyst:     {{}, {0, 0, -0.003}, {}},
	} {
		r := newReactor(analyzer{})
		before := *r
		r.Set(input, 1.1*r.Value(input))
		for i, minutes := range []int{30, 90, settled} {
			r.run(minutes)
			percent := func(v int) float64 { return 100 * (r.Value(v)/before.Value(v) - 1) }
			what := fmt.Sprintf("%s, time %d: ", variables()[input].Name, i)
			near(t, what+"temperature", r.Value(temperature)-before.Value(temperature), want[0][i], 0.02, 0.02)
			near(t, what+"mw", percent(weightAverage), want[1][i], 0.02, 0.02)
			near(t, what+"comonomer", percent(comonomer), want[2][i], 0.02, 0.02)
		}
	}
}

func TestReachesThePapersSecondGrade(t *testing.T) {
	r := newReactor(analyzer{})
	for input, factor := range map[int]float64{jacketWater: 0.7468, exchangerWater: 0.7468, hydrogen: 0.983, butene: 1.0525} {
		r.Set(input, factor*r.Value(input))
	}
	r.run(settled)
	near(t, "temperature", r.Value(temperature), 90.44, 0, 0.02)
	near(t, "mw", r.Value(weightAverage), 122000*0.877, 0.002, 0)
	near(t, "comonomer", r.Value(comonomer), 0.8638*1.069, 0.002, 0)
}

func TestWarmFeeds(t *testing.T) {
	r := newReactor(analyzer{})
	r.Set(monomerTemperature, 36)
	r.Set(hexaneTemperature, 52)
	r.run(settled)
	near(t, "temperature", r.Value(temperature), 85.87, 0, 0.02)
	near(t, "mw", r.Value(weightAverage), 118364, 0.002, 0)
}

func TestTrips(t *testing.T) {
	for want, inputs := range map[string]map[int]float64{
		"":                         nil,
		"temperature above 100 °C": {jacketWater: 60000, exchangerWater: 24000},
		"pressure above 15 bar":    {activity: 0.1},
	} {
		r := newReactor(analyzer{})
		for input, value := range inputs {
			r.Set(input, value)
		}
		for minute := 0; minute < 600 && r.Tripped() == ""; minute++ {
			r.run(1)
		}
		if got := r.Tripped(); got != want {
			t.Errorf("tripped on %q, want %q", got, want)
		}
	}
}
