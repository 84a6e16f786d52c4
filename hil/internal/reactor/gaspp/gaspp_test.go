package gaspp

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/ctrld/ctrld/hil/plant"
)

func run(r *reactor, length time.Duration) {
	step := r.Describe().Step
	for range length / step {
		r.Step(step)
	}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.6g, want %.6g ± %.2g", what, got, want, tolerance)
	}
}

func eachModel(t *testing.T, test func(t *testing.T, reduced bool)) {
	t.Run("full", func(t *testing.T) { test(t, false) })
	t.Run("reduced", func(t *testing.T) { test(t, true) })
}

func TestEachProductRestsAtItsCheckValues(t *testing.T) {
	checked := []int{catalyst, propylene, ethylene, hydrogen, weightAverage, ethyleneContent, production, pressure}
	for i, want := range []struct {
		values      []float64
		cooler, mfi float64
	}{
		{[]float64{5.3303, 33279.5, 0, 2.6209, 336490, 0, 30, 30}, 326.319, 3.44},
		{[]float64{5.5682, 33222.5, 0, 5.9554, 184080, 0, 30, 30}, 326.048, 28.4},
		{[]float64{5.8769, 32326.5, 927.06, 3.4433, 255810, 3.003, 30, 30}, 325.980, 8.99},
	} {
		for _, form := range []string{"full", "reduced"} {
			p, err := Kind().New(map[string]string{"product": fmt.Sprint(i + 1), "model": form})
			if err != nil {
				t.Fatal(err)
			}
			if err := p.Describe().Validate(); err != nil {
				t.Fatal(err)
			}
			run(p.(*reactor), 4*time.Hour)
			check := func(v int, want, tolerance float64) {
				near(t, fmt.Sprintf("%s product %d: %s", form, i+1, variables()[v].Name), p.Value(v), want, tolerance)
			}
			for j, v := range checked {
				check(v, want.values[j], 0.002*want.values[j]+1e-9)
			}
			check(cooler, want.cooler, 0.02)
			check(temperature, 342, 0.02)
			check(meltFlow, want.mfi, 0.01*want.mfi)
			check(numberAverage, p.Value(weightAverage)/2, 0.002*p.Value(numberAverage))
		}
	}
}

func TestTheStateOfProductOne(t *testing.T) {
	r := newReactor(1, false)
	for i, want := range []float64{1.19492e-4, 1295.95, 0, 19.4392, 3.00482e-5, 2.00170e-3, 8.00426, 64005.8, 5.34799, 21385.2, 1.71006e8} {
		near(t, fmt.Sprint("state ", i), r.x[i], want, 0.002*want)
	}
}

func TestOpenLoopSteps(t *testing.T) {
	spans := []time.Duration{10 * time.Minute, 50 * time.Minute, 3 * time.Hour}
	eachModel(t, func(t *testing.T, reduced bool) {
		for _, step := range []struct {
			input       int
			factor, add float64
			want        map[int][3]float64
		}{
			{catalyst, 1.1, 0, map[int][3]float64{production: {30.64, 32.09, 30.95}, temperature: {342.23, 344.17, 345.43}, pressure: {29.98, 28.44, 25.84}}},
			{cooler, 1, 1, map[int][3]float64{production: {33.76, 29.77, 30.33}, temperature: {344.65, 343.81, 344.40}, pressure: {29.91, 28.52, 28.13}}},
			{hydrogen, 1.5, 0, map[int][3]float64{meltFlow: {3.45, 3.60, 4.86}}},
		} {
			r := newReactor(1, reduced)
			r.Set(step.input, r.Value(step.input)*step.factor+step.add)
			for k, span := range spans {
				run(r, span)
				for v, want := range step.want {
					near(t, fmt.Sprintf("%s step, check %d: %s", variables()[step.input].Name, k, variables()[v].Name), r.Value(v), want[k], 0.05)
				}
			}
		}
	})
}

func TestCatalystForHigherRates(t *testing.T) {
	for feed, want := range map[float64]float64{6.946: 35, 10.83: 45} {
		r := newReactor(1, true)
		r.Set(catalyst, feed)
		held := r.x
		for range 12 * 720 {
			r.Step(5 * time.Second)
			r.x[xT], r.x[xC3], r.x[xCH] = held[xT], held[xC3], held[xCH]
			r.x[xTin] = held[xT] - (held[xT]-held[xTin])*r.Value(production)/30
			r.Set(cooler, r.x[xTin])
			r.Set(propylene, 3280+1000*r.Value(production))
		}
		near(t, "production", r.Value(production), want, 0.002*want)
	}
}

// The reference is the full model under RK4, at a step that its fastest mode allows.
func TestBothModelsAgreeWithAFineIntegration(t *testing.T) {
	upset := func(r *reactor) *reactor {
		r.Set(product, 3)
		r.Set(ethylene, 900)
		r.Set(poison, 0.001)
		return r
	}
	fine := upset(newReactor(1, false))
	rk4 := plant.NewRK4(stateCount, fine.derive)
	for range 36000 {
		rk4.Step(fine.x[:], 0.05)
	}
	eachModel(t, func(t *testing.T, reduced bool) {
		r := upset(newReactor(1, reduced))
		run(r, 30*time.Minute)
		for v, about := range variables() {
			near(t, about.Name, r.Value(v), fine.Value(v), 0.002*fine.Value(v))
		}
	})
}

func TestLostCoolingTrips(t *testing.T) {
	eachModel(t, func(t *testing.T, reduced bool) {
		r := newReactor(1, reduced)
		r.Set(cooler, 348)
		for range 720 {
			if r.Step(5 * time.Second); r.Tripped() != "" {
				return
			}
		}
		t.Errorf("no trip in an hour, at %.1f K", r.Value(temperature))
	})
}

func TestAnyInputsLeaveTheOutputsFinite(t *testing.T) {
	eachModel(t, func(t *testing.T, reduced bool) {
		random, all := rand.New(rand.NewPCG(1, 0)), variables()
		for trial := range 30 {
			r := newReactor(1, reduced)
			for range 3 {
				for v, about := range all[:inputCount] {
					r.Set(v, about.Low+(about.High-about.Low)*float64(random.IntN(3))/2)
				}
				run(r, time.Hour)
			}
			for v, about := range all {
				if value := r.Value(v); math.IsNaN(value) || math.IsInf(value, 0) {
					t.Fatalf("trial %d: %s is %g", trial, about.Name, value)
				}
			}
		}
	})
}
