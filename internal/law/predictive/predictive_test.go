package predictive_test

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/ctrld/ctrld/estimator"
	"github.com/ctrld/ctrld/internal/law/predictive"
	"github.com/ctrld/ctrld/loop"
	"github.com/ctrld/ctrld/model"
)

var heating = model.Transfer{Input: "heater", Gain: 0.9, Lag: 5 * time.Minute, Delay: 13 * time.Second}

func heaterSpec() predictive.Spec {
	spec := specFor(1, []string{"heater"}, output("temperature", heating))
	spec.Tuning.CVs[0].Weight = 20
	return spec
}

// heaterRig has the model's plant, but for a factor on its gain and a load at its input.
func heaterRig(t *testing.T, spec predictive.Spec, factor float64, load *float64) *rig {
	t.Helper()
	vessel := lag{gain: 0.9 * factor, seconds: 300, delay: 13}
	return newRig(t, spec, []float64{60}, func(u []float64) []float64 { return []float64{60 + vessel.step(u[0]+*load)} })
}

func TestVesselHoldsItsTemperatureAndKeepsAnUnbalancedLevelInItsZone(t *testing.T) {
	spec := specFor(2, []string{"heater", "outflow"},
		output("temperature", heating, model.Transfer{Input: "outflow", Gain: -0.2, Lag: 2 * time.Minute}),
		output("level", model.Transfer{Input: "outflow", Gain: -0.01, Integrating: true}))
	spec.Tuning.Horizon, spec.Tuning.CVs[0].Weight, spec.Tuning.MVs[0].MoveWeight, spec.Tuning.MVs[1].Span = 40, 20, 0.5, 40
	heat, cool, level, inflow := lag{gain: 0.9, seconds: 300, delay: 13}, lag{gain: -0.2, seconds: 120}, 50.0, 6.0
	r := newRig(t, spec, []float64{70, level}, func(u []float64) []float64 {
		level += 0.01 * (inflow - u[1])
		return []float64{70 + heat.step(u[0]) + cool.step(u[1]), level}
	})
	r.CVs[0].Setpoint, r.CVs[0].Low, r.CVs[0].High = 80, 70, 85
	r.CVs[1] = loop.CV{Good: true, Low: 30, High: 70}
	r.MVs[0].MaxMove, r.MVs[1].MaxMove = 5, 1
	near(t, "peak temperature", r.run(500).high, 80, 0.5)
	inflow = -4
	r.run(900)
	near(t, "temperature", r.y(), 80, 0.01)
	near(t, "outflow", r.u[1], inflow, 0.05)
	for _, y := range r.history {
		if y[1] < 29.8 || y[1] > 70.2 {
			t.Fatalf("the level reached %v", y[1])
		}
	}
}

func TestStartAtRestMovesNothing(t *testing.T) {
	near(t, "travel", heaterRig(t, heaterSpec(), 1, new(0.0)).run(50).travel, 0, 1e-9)
}

func TestWrongGainsAndLateAnalyzersLeaveNoOffset(t *testing.T) {
	for _, sensor := range []estimator.Sensor{{}, {Cycle: period, Delay: time.Minute}, {Cycle: 80 * time.Second}, {Cycle: 30 * time.Second, Delay: 2 * time.Minute}} {
		for _, factor := range []float64{0.5, 1, 2} {
			t.Run(fmt.Sprint(sensor.Cycle, sensor.Delay, factor), func(t *testing.T) {
				spec, load := heaterSpec(), 0.0
				spec.Sensors[0].Cycle, spec.Sensors[0].Delay = sensor.Cycle, sensor.Delay
				r := heaterRig(t, spec, factor, &load)
				r.CVs[0].Setpoint = 65
				if s := r.run(300); factor == 1 {
					near(t, "peak", s.high, 65, 0.3)
				}
				load = -25
				r.run(3500)
				s := r.run(200)
				near(t, "lowest value", s.low, 65, 0.02)
				near(t, "highest value", s.high, 65, 0.02)
			})
		}
	}
}

// simc gives the IAE and travel of the heater under PI with Skogestad's tuning.
func simc(load, noise float64, r *rig, periods int) (s score) {
	const deadTime = 13 + 1.0
	const gain, integral = 300 / 0.9 / (2 * deadTime), 8 * deadTime
	vessel, u, before := lag{gain: 0.9, seconds: 300, delay: 13}, 0.0, 0.0
	for range periods {
		miss := -vessel.y - noise*r.random.NormFloat64()
		move := gain * (miss - before + miss*2/integral)
		u, before = u+move, miss
		vessel.step(u + load)
		s.iae += 2 * math.Abs(vessel.step(u+load))
		s.travel += math.Abs(move)
	}
	return s
}

func TestLoadAndNoiseAgainstPI(t *testing.T) {
	r := heaterRig(t, heaterSpec(), 1, new(10.0))
	load := r.run(600).iae / simc(10, 0, r, 600).iae
	r.noise = 0.1
	noise := r.run(600).travel / simc(0, 0.1, r, 600).travel
	t.Logf("against PI: IAE after a load %.2f, travel under noise %.2f", load, noise)
	if load > 1.25 || noise > 1 {
		t.Error("want at most 1.25 and 1")
	}
}

func TestShortHorizonsSettleOnSlowAndAwkwardPlants(t *testing.T) {
	level, slow, delayed := 0.0, lag{gain: 1, seconds: 3000}, lag{gain: 1, seconds: 20, delay: 60}
	first, second := lag{gain: 1, seconds: 40}, lag{gain: 1, seconds: 40}
	for name, c := range map[string]struct {
		path  model.Transfer
		plant func(u float64) float64
	}{
		"integrator": {model.Transfer{Gain: 0.001, Integrating: true}, func(u float64) float64 { level += 0.001 * u; return level }},
		"slow lag":   {model.Transfer{Gain: 1, Lag: 3000 * time.Second}, slow.step},
		"dead time":  {model.Transfer{Gain: 1, Lag: 20 * time.Second, Delay: time.Minute}, delayed.step},
		"inverse response": {model.Transfer{Gain: 1, Lag: 40 * time.Second, Lag2: 40 * time.Second, Lead: -40 * time.Second},
			func(u float64) float64 { return 2*second.step(first.step(u)) - first.y }},
	} {
		c.path.Input = "u"
		spec := specFor(1, []string{"u"}, output("y", c.path))
		spec.Tuning.Horizon, spec.Tuning.Moves = 3, 2
		r := newRig(t, spec, []float64{0}, func(u []float64) []float64 { return []float64{c.plant(u[0])} })
		r.CVs[0].Setpoint = 2
		near(t, name+": peak", r.run(1000).high, 2, 0.2)
		near(t, name+": end", r.y(), 2, 0.001)
	}
}

func TestLimits(t *testing.T) {
	r := heaterRig(t, heaterSpec(), 1, new(0.0))
	r.CVs[0].Setpoint, r.MVs[0] = 90, loop.MV{Low: -20, High: -10, MaxMove: 3}
	r.run(3)
	near(t, "an MV on its way back to its limits", r.u[0], -9, 1e-12)
	r.run(200)
	near(t, "an MV at its limit", r.u[0], -10, 1e-9)
	r.MVs[0].High, r.CVs[0].High = 50, 70
	near(t, "the peak under a soft limit of 70", r.run(400).high, 70, 0.5)
	r.CVs[0] = loop.CV{Good: true, Low: 55, High: 62}
	r.run(400)
	near(t, "a CV that began outside its zone", r.y(), 58.5, 3.51)
}

func TestAMeasuredDisturbanceIsFedForward(t *testing.T) {
	spec := specFor(1, []string{"heater", "feed"},
		output("temperature", heating, model.Transfer{Input: "feed", Gain: 0.9, Lag: 5 * time.Minute, Delay: 13 * time.Second}))
	spec.Tuning.CVs[0].Weight = 20
	feed := 0.0
	r := heaterRig(t, spec, 1, &feed)
	r.run(5)
	feed, r.DVs[0] = 10, 10
	if with, without := r.run(300).iae, heaterRig(t, heaterSpec(), 1, &feed).run(300).iae; with > 0.1*without {
		t.Errorf("IAE %v with feedforward, %v without", with, without)
	}
}

func TestSpareMVsDoNotDriftUnderNoise(t *testing.T) {
	spec := specFor(3, []string{"a", "b", "idle"}, output("y",
		model.Transfer{Input: "a", Gain: 1, Lag: 20 * time.Second},
		model.Transfer{Input: "b", Gain: -1, Lag: time.Minute},
		model.Transfer{Input: "idle", Gain: 1e-7, Lag: time.Minute}))
	a, b := lag{gain: 1, seconds: 20}, lag{gain: -1, seconds: 60}
	r := newRig(t, spec, []float64{0}, func(u []float64) []float64 { return []float64{a.step(u[0]) + b.step(u[1])} })
	r.noise = 0.2
	r.run(3000)
	near(t, "the MVs' common part", r.u[0]+r.u[1], 0, 1)
	near(t, "the idle MV", r.u[2], 0, 1e-5)
}

// netRig has a valve that saturates, known roughly to a NARX, and a late analyzer.
func netRig(t *testing.T) *rig {
	t.Helper()
	spec := specFor(1, []string{"valve"}, model.Output{Variable: model.Variable{Name: "y"}, NARX: &model.NARX{
		Center: 48, Scale: 10, Order: 1, Linear: []float64{0.95, 0.005},
		Terms: []model.Term{{Input: "valve", Scale: 20, Delay: 1, Lags: 1}},
		Units: []model.Unit{{Weights: []float64{0, 1}, Gain: 0.1}},
	}})
	spec.Sensors[0].Cycle, spec.Sensors[0].Delay = 4*time.Second, 12*time.Second
	process := lag{gain: 24, seconds: 45}
	return newRig(t, spec, []float64{50}, func(u []float64) []float64 { return []float64{50 + process.step(math.Tanh(u[0]/22))} })
}

func TestANetControlsANonlinearPlantThroughAnOutage(t *testing.T) {
	r := netRig(t)
	for _, setpoint := range []float64{68, 35} {
		r.CVs[0].Setpoint, r.CVs[0].Good = setpoint, true
		r.run(10)
		r.CVs[0].Good = false
		r.run(30)
		r.CVs[0].Good = true
		r.run(300)
		estimate, _ := r.law.Estimate(0)
		near(t, "the CV", r.y(), setpoint, 0.01)
		near(t, "its estimate", estimate, setpoint, 0.01)
	}
}

func TestReasons(t *testing.T) {
	r := heaterRig(t, heaterSpec(), 1, new(0.0))
	expect := func(got, want loop.Reason) {
		t.Helper()
		if got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	solve := func() loop.Reason {
		r.law.Pose(&r.Situation)
		r.law.Solve()
		return r.law.Move(&r.Situation, r.u)
	}
	expect(r.law.Observe(&r.Situation), loop.Starting)
	r.run(2)
	r.CVs[0].Setpoint = math.NaN()
	expect(solve(), loop.NotFinite)
	r.CVs[0].Setpoint, r.MVs[0].Low = 60, 60
	expect(solve(), loop.SolverFailed)
	var reason loop.Reason
	for k := range 300 {
		r.Now += period
		r.Measurements = []loop.Measurement{{Value: 50 + 30*math.Sin(float64(k)/2), SampledAt: r.Now}}
		reason = r.law.Observe(&r.Situation)
	}
	expect(reason, loop.ModelMismatch)
	r.MVs[0].Mean = math.NaN()
	expect(r.law.Observe(&r.Situation), loop.NotFinite)
	expect(r.law.Observe(&r.Situation), loop.NotFinite)
	r.MVs[0].Mean = 0
	expect(r.law.Observe(&r.Situation), loop.None)
}

func TestARestoredLawMovesAlikeEvenIfObservedWhileSolving(t *testing.T) {
	r, twin := netRig(t), netRig(t)
	r.CVs[0].Setpoint = 65
	r.run(20)
	saved, err := json.Marshal(r.law.State())
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(saved, twin.law.State()); err != nil {
		t.Fatal(err)
	}
	r.measure()
	twin.law.Observe(&r.Situation)
	twin.law.Pose(&r.Situation)
	var solving sync.WaitGroup
	solving.Go(twin.law.Solve)
	twin.law.Observe(&r.Situation)
	solving.Wait()
	twin.law.Move(&r.Situation, twin.u)
	if r.run(1); !slices.Equal(r.u, twin.u) {
		t.Errorf("moves %v and %v", r.u, twin.u)
	}
}

func TestAPeriodDoesNotAllocate(t *testing.T) {
	for _, r := range []*rig{netRig(t), heaterRig(t, heaterSpec(), 1, new(5.0))} {
		r.CVs[0].Setpoint, r.CVs[0].High = 65, 66
		r.run(5)
		if n := testing.AllocsPerRun(10, func() {
			r.Now += period
			r.Measurements[0].SampledAt += period
			r.law.Observe(&r.Situation)
			r.law.Pose(&r.Situation)
			r.law.Solve()
			r.law.Move(&r.Situation, r.u)
		}); n != 0 {
			t.Errorf("%v allocations per period", n)
		}
	}
}
