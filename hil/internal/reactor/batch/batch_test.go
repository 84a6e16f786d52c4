package batch

import (
	"math"
	"testing"
	"time"

	"github.com/ctrld/ctrld/hil/plant"
)

// A recipe is a row of the paper's Table 2.
type recipe struct {
	temperature, initiator float64
	seconds                int
}

var run1, run2 = recipe{103.8, 0.0126, 152 * 60}, recipe{105.5, 0.0038, 124 * 60}

func (c recipe) charge(efficiency float64) *reactor {
	r := newReactor(c.temperature, efficiency)
	r.Set(initiator, c.initiator)
	return r
}

func (r *reactor) run(seconds int) {
	for range seconds {
		r.Step(time.Second)
	}
}

func near(t *testing.T, what string, got, want, relative, absolute float64) {
	t.Helper()
	if !(math.Abs(got-want) <= max(relative*math.Abs(want), absolute)) {
		t.Errorf("%s = %.6g, want %g", what, got, want)
	}
}

func TestIsothermalBatchesReproduceTable2(t *testing.T) {
	for c, want := range map[recipe][2]float64{run1: {0.5009, 499.2}, run2: {0.3007, 993.6}} {
		r := c.charge(0.5)
		r.rk4 = plant.NewRK4(stateCount, func(x, dx []float64) { r.derive(x, dx); dx[xT] = 0 })
		r.run(c.seconds)
		near(t, "conversion", r.Value(conversion), want[0], 0.002, 0)
		near(t, "chain length", r.Value(chainLength), want[1], 0.002, 0)
	}
}

func TestStartsAtSteadyState(t *testing.T) {
	for start, want := range map[float64][2]float64{103.8: {142.98, 77.53}, 105.5: {145.91, 78.69}} {
		r := newReactor(start, 0.5)
		r.run(600)
		near(t, "temperature", r.Value(temperature), start, 0, 1e-9)
		near(t, "heater", r.Value(heater), want[0], 0, 0.01)
		near(t, "jacket", r.Value(jacket), want[1], 0, 0.01)
		near(t, "UA", wallConductance(r.Value(viscosity)), 4.496, 0, 0.001)
		near(t, "chain length", r.Value(chainLength), 0, 0, 0)
	}
}

func TestStepResponses(t *testing.T) {
	for _, c := range []struct {
		input int
		by    float64
		want  [4]float64
	}{
		{heater, 20, [4]float64{0.449, 3.83, 7.64, 11.58}},
		{coolantFlow, 5e-4, [4]float64{-0.211, -8.08, -19.35, -24.82}},
	} {
		r := newReactor(103.8, 0.5)
		r.Set(c.input, r.Value(c.input)+c.by)
		for i, seconds := range []int{60, 540, 1200, 20000} {
			r.run(seconds)
			near(t, "change in temperature", r.Value(temperature)-103.8, c.want[i], 0.01, 0.02)
		}
	}
}

func TestHeatsUpFromCold(t *testing.T) {
	r, seconds := newReactor(21, 0.5), 0
	r.Set(heater, 400)
	for ; r.Value(temperature) < 103.8 && seconds < 2000; seconds++ {
		r.run(1)
	}
	near(t, "time to 103.8 °C", float64(seconds), 670, 0.01, 0)
}

func TestRunsAwayWithTheHeaterFrozen(t *testing.T) {
	r := run1.charge(0.5)
	var dx [stateCount]float64
	r.derive(r.x[:], dx[:])
	near(t, "first heat of reaction", dx[xT]*reactorCapacity, 68.9, 0.01, 0)
	r.run(120)
	near(t, "rise at 120 s", r.Value(temperature)-103.8, 108.34-103.8, 0.01, 0)
	r.run(180)
	near(t, "rise at 300 s", r.Value(temperature)-103.8, 117.19-103.8, 0.01, 0)

	for c, want := range map[recipe][4]float64{run1: {132.8, 540, 0.316, 305}, run2: {128.3, 1080, 0.215, 690}} {
		r, peak, at := c.charge(0.5), 0.0, 0
		for second := range c.seconds {
			if r.run(1); r.Value(temperature) > peak {
				peak, at = r.Value(temperature), second+1
			}
		}
		near(t, "peak", peak, want[0], 0, 0.06)
		near(t, "time of the peak", float64(at), want[1], 0.01, 0)
		near(t, "conversion", r.Value(conversion), want[2], 0.01, 0)
		near(t, "chain length", r.Value(chainLength), want[3], 0.01, 0)
	}
}

// underPI runs a batch under du = Kc (e - e_previous + e Ts / Ti), and gives
// the IAE in K min and the overshoot. An upset doubles the coolant after an hour.
func underPI(r *reactor, c recipe, ts int, kc, ti float64, upset bool) (iae, overshoot float64) {
	previous := 0.0
	for second := range c.seconds {
		if upset && second == 3600 {
			r.Set(coolantFlow, 1e-3)
		}
		if second%ts == 0 {
			e := c.temperature - r.Value(thermocouple)
			r.Set(heater, min(max(r.Value(heater)+kc*(e-previous+e*float64(ts)/ti), 0), 400))
			previous = e
		}
		r.run(1)
		excess := r.Value(temperature) - c.temperature
		iae, overshoot = iae+math.Abs(excess)/60, max(overshoot, excess)
	}
	return iae, overshoot
}

func TestBaselinePI(t *testing.T) {
	for _, row := range []struct {
		ts                                   int
		kc, ti, iae1, overshoot, iae2, upset float64
	}{
		{5, 50, 120, 4.23, 1.39, 2.36, 5.91},
		{60, 18, 240, 23.9, 3.55, 12.9, 33.2},
	} {
		iae, overshoot := underPI(run1.charge(0.5), run1, row.ts, row.kc, row.ti, false)
		near(t, "run 1 IAE", iae, row.iae1, 0.03, 0)
		near(t, "run 1 overshoot", overshoot, row.overshoot, 0.03, 0)
		iae, _ = underPI(run2.charge(0.5), run2, row.ts, row.kc, row.ti, false)
		near(t, "run 2 IAE", iae, row.iae2, 0.03, 0)
		iae, _ = underPI(run1.charge(0.5), run1, row.ts, row.kc, row.ti, true)
		near(t, "IAE with the upset", iae, row.upset, 0.03, 0)
	}
}

func TestHigherEfficiencyUnderPI(t *testing.T) {
	for c, want := range map[recipe][2]float64{run1: {0.533, 442}, run2: {0.324, 892}} {
		r := c.charge(0.6)
		underPI(r, c, 5, 50, 120, false)
		near(t, "conversion", r.Value(conversion), want[0], 0.002, 0)
		near(t, "chain length", r.Value(chainLength), want[1], 0.002, 0)
	}
}

func TestChargesAddUp(t *testing.T) {
	r := run1.charge(0.5)
	r.Set(initiator, 0.01)
	near(t, "initiator", r.x[xI], 0.0226, 1e-12, 0)
}
