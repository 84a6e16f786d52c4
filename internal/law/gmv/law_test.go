package gmv

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ctrld/ctrld/loop"
)

// Under minimum variance control the CV is the moving average E e, whose
// coefficients begin the impulse response of C/Ã.
func TestMinimumVarianceLeavesOnlyTheUnpredictable(t *testing.T) {
	for integral, e := range map[bool]vec{false: {1, 1.3, 1.75}, true: {1, 2.3, 4.05}} {
		r := newRig(t, Spec{A: vec{1, -1.5, 0.7}, B: vec{1, 0.5}, C: vec{1, -0.2, 0.5}, Delay: 3, Integral: integral})
		random, noise := rand.New(rand.NewPCG(1, 1)), make(vec, 3)
		const periods = 20000
		variance := 0.0
		for range periods {
			push(noise, random.NormFloat64())
			y := r.apply(r.ask(), noise[0])
			near(t, "the CV", y, filter(e, noise, 0), 1e-8)
			variance += y * y / periods
		}
		near(t, "the variance over its bound", variance/filter(e, e, 0), 1, 0.04)
	}
}

// The setpoint response is (PB + QÃ) y = z^−Delay B R w, with R scaled for a gain of 1.
func TestSetpointResponseHasTheDesignedPoles(t *testing.T) {
	for _, sign := range []float64{1, -1} {
		for integral, poles := range map[bool]vec{true: {0.8, -0.82, 0.4, -0.08}, false: {0.8, -0.42, -0.02}} {
			spec := Spec{
				A: vec{1, -0.8}, B: vec{0.4 * sign, 0.2 * sign}, C: vec{1, 0.3}, Delay: 4,
				P: vec{1, -0.5}, Q: vec{0.4, -0.1}, R: vec{3, 1}, Integral: integral,
			}
			r := newRig(t, spec)
			r.run(1)
			r.setpoint = 1
			w, want := make(vec, 6), make(vec, 3)
			for range 100 {
				push(w, 1)
				drive := filter(vec{1.2, 1, 0.2}, w[3:], 0) / 2.4 * sum(poles)
				push(want, (drive-filter(poles[1:], want, 0))/poles[0])
				near(t, "the CV", r.run(1), want[0], 1e-9)
			}
			near(t, "the final CV", r.y[0], 1, 1e-6)
		}
	}
}

func TestPlainWeightsGiveTheOneStepLawDespiteLimits(t *testing.T) {
	const a1, a2, b0, b1, lambda = 1.70265, -0.71138, 0.029389, -0.024333, 0.05
	r := newRig(t, Spec{A: vec{1, -a1, -a2}, B: vec{b0, b1}, Delay: 1, Q: vec{lambda}, Integral: true})
	r.low, r.high, r.setpoint = -20, 20, 3
	random := rand.New(rand.NewPCG(2, 1))
	for range 300 {
		y, u := r.y, r.u
		free := y[0] + a1*(y[0]-y[1]) + a2*(y[1]-y[2]) + b1*(u[0]-u[1])
		got := r.ask()
		near(t, "the MV", got, u[0]+(r.setpoint-free)/(b0+lambda), 1e-9)
		r.apply(got, 0.02*random.NormFloat64())
	}
}

func TestOnlyIntegralActionRemovesALoad(t *testing.T) {
	spec := Spec{A: vec{1, -0.8}, B: vec{0.4}, Delay: 1, Q: vec{0.4}}
	// Without it u = −y, so 0.2 y = −0.4 y + load.
	for integral, want := range map[bool]float64{true: 0, false: 1 / 0.6} {
		spec.Integral = integral
		r := newRig(t, spec)
		r.load = 1
		near(t, "the offset", r.run(200), want, 1e-9)
	}
}

func TestHoldsAPlantThatIsUnstableByItself(t *testing.T) {
	r := newRig(t, Spec{A: vec{1, -1.1}, B: vec{0.5}, Delay: 2, Q: vec{0.1}, Integral: true})
	r.setpoint, r.load = 2, 0.3
	near(t, "the CV", r.run(200), 2, 1e-9)
}

func TestLimitsDoNotWindItUp(t *testing.T) {
	var recovered vec
	for _, spell := range []int{200, 5000} {
		spec := firstOrder()
		spec.C = vec{1, -0.6}
		r := newRig(t, spec)
		r.high, r.setpoint = 1, 50
		r.run(spell)
		r.setpoint = 1
		if r.run(1); r.u[0] >= r.high {
			t.Errorf("the MV stays at its limit after %d periods there", spell)
		}
		recovered = append(recovered, r.run(5))
	}
	near(t, "the CV after the longer spell", recovered[1], recovered[0], 1e-9)
}

func TestTakesOverWithoutABump(t *testing.T) {
	for _, integral := range []bool{true, false} {
		spec := firstOrder()
		spec.C, spec.Integral = vec{1, -0.6}, integral
		r := newRig(t, spec)
		near(t, "the first move", r.ask(), 0, 1e-9)
		r.situation.InControl, r.load, r.setpoint = false, 1, 35
		for range 200 {
			r.ask()
			r.apply(15, 0)
		}
		r.situation.InControl = true
		near(t, "the MV on taking over", r.ask(), 15, 1e-9)
	}
}

func TestBadReadingsAndGapsRestartFromRest(t *testing.T) {
	refuse := func(r *rig) {
		if observed, moved := r.law.Observe(&r.situation), r.law.Move(&r.situation, r.moves); observed != loop.BadInput || moved == loop.None {
			t.Errorf("Observe gave %v and Move %v", observed, moved)
		}
	}
	for name, interrupt := range map[string]func(r *rig){
		"gap":    func(r *rig) { r.situation.Periods = 3 },
		"bad CV": func(r *rig) { r.situation.CVs[0].Good = false; refuse(r) },
		"NaN CV": func(r *rig) { r.situation.CVs[0].Value = math.NaN(); refuse(r) },
		"NaN MV": func(r *rig) { r.situation.MVs[0].Mean = math.NaN(); refuse(r) },
	} {
		r := newRig(t, firstOrder())
		r.setpoint = 5
		r.run(4)
		interrupt(r)
		// From rest the move is P(1)(w − y)/(b₀ + q₀).
		near(t, "the MV after a "+name, r.ask(), r.u[0]+0.5*(5-r.y[0])/0.7, 1e-9)
	}
}

func TestAMoveIsChargedFromTheAppliedValue(t *testing.T) {
	r := newRig(t, Spec{A: vec{1, -0.8}, B: vec{0.4}, Delay: 1, Q: vec{1e6}, Integral: true})
	r.run(3)
	r.situation.MVs[0] = loop.MV{Applied: 60, Mean: 45}
	r.law.Observe(&r.situation)
	r.law.Move(&r.situation, r.moves)
	near(t, "the MV", r.moves[0], 60, 1e-3)
}

func TestStateHoldsAllThatIsRemembered(t *testing.T) {
	r := newTuningRig(t, 0)
	r.plant.B = vec{0.7}
	r.squareWave(3)
	text, err := json.Marshal(r.law.State())
	if err != nil {
		t.Fatal(err)
	}
	twin := newTuningRig(t, 0)
	if err := json.Unmarshal(text, twin.law.State()); err != nil {
		t.Fatal(err)
	}
	twin.y, twin.u, twin.setpoint, twin.situation.Periods = slices.Clone(r.y), slices.Clone(r.u), r.setpoint, 1
	r.plant.B = twin.plant.B
	near(t, "the twin's error", twin.squareWave(2), r.squareWave(2), 0)
}

func TestBadSpecsAreRefusedWithARemedy(t *testing.T) {
	for want, spoil := range map[string]func(s *Spec){
		"start it with 1":        func(s *Spec) { s.A = vec{2, 1} },
		"no lasting effect":      func(s *Spec) { s.B = vec{1, -1} },
		"inside the unit circle": func(s *Spec) { s.C = vec{1, -1} },
		"use 1 to 1000":          func(s *Spec) { s.Delay = 0 },
		"positive sum":           func(s *Spec) { s.P = vec{1, -1} },
		"by itself":              func(s *Spec) { s.Q = vec{-1} },
		"ignores the setpoint":   func(s *Spec) { s.R = vec{0} },
		"use finite numbers":     func(s *Spec) { s.Q = vec{math.NaN()} },
		"use at most 100":        func(s *Spec) { s.B = make(vec, 101) },
		"forgetting is 0":        func(s *Spec) { s.SelfTune = &SelfTune{} },
		"dead_zone is -1":        func(s *Spec) { s.SelfTune = &SelfTune{Forgetting: 1, DeadZone: -1} },
		"q = 2 makes it stable":  func(s *Spec) { *s = Spec{A: vec{1}, B: vec{1, 2.5}, Delay: 1} },
	} {
		spec := firstOrder()
		spoil(&spec)
		if _, err := New(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestAPeriodDoesNotAllocate(t *testing.T) {
	r := newTuningRig(t, 0)
	random := rand.New(rand.NewPCG(4, 1))
	n := testing.AllocsPerRun(1, func() {
		for range 100 {
			r.apply(r.ask(), random.NormFloat64())
		}
	})
	if n != 0 {
		t.Errorf("%v allocations", n)
	}
}
