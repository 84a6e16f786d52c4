package gaspe

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
)

type (
	options = map[string]string
	inputs  = map[int]float64
)

func start(t testing.TB, o options, in inputs) *reactor {
	t.Helper()
	p, err := Kind().New(o)
	if err != nil {
		t.Fatal(err)
	}
	for variable, value := range in {
		p.Set(variable, value)
	}
	return p.(*reactor)
}

func (r *reactor) mustSettle(t *testing.T, holdTemperature bool) *reactor {
	t.Helper()
	if err := r.settle(holdTemperature); err != nil {
		t.Fatal(err)
	}
	return r
}

const step = 5 * time.Second

func (r *reactor) run(length time.Duration) {
	for range length / step {
		r.Step(step)
	}
}

// until gives the hours that pass before done, and gives up after a day.
func (r *reactor) until(done func() bool) float64 {
	var now time.Duration
	for ; !done() && now < 24*time.Hour; now += step {
		r.Step(step)
	}
	return now.Hours()
}

func within(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.6g, want %g", what, got, want)
	}
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	within(t, what, got, want, 0.005*want)
}

func (r *reactor) bubbleShare() float64 {
	var b bed
	r.fluidize(r.x[:], &b)
	k := r.present()
	return (ethyleneMass*inBubbles(r.x[:], &b, k, 0) + buteneMass*inBubbles(r.x[:], &b, k, 1)) / k.polymer()
}

func TestBedANominal(t *testing.T) {
	r := start(t, nil, nil)
	var b bed
	r.fluidize(r.x[:], &b)
	volume := b.emulsion.volume + b.bubbles.volume
	within(t, "inlet", r.Value(inletTemperature), 310.06, 0.05)
	for name, pair := range map[string][2]float64{
		"Mn": {r.Value(numberAverage), 27490}, "Mw": {r.Value(weightAverage), 111530}, "butene": {r.Value(boundButene), 7.91},
		"bubble share": {r.bubbleShare(), 0.171}, "elutriation": {3.6 * b.elutriation, 0.394}, "height": {volume / area, 7.37},
		"Umf": {b.minimumVelocity(), 0.1159}, "Ut": {b.terminalVelocity(), 1.144}, "bubbles": {b.bubbles.volume / volume, 0.3562},
		"emulsion voidage": {b.emulsion.voidage, 0.6295}, "bubble voidage": {b.bubbles.voidage, 0.8682},
		"emulsion flow": {b.emulsion.flow / (0.57 * area), 0.2929}, "Kbe": {b.massTransfer, 0.04139}, "Hbe": {b.heatTransfer, 1311},
		"w(4)": {r.Value(mwd40), 0.250}, "w(4.5)": {r.Value(mwd45), 0.727}, "w(5)": {r.Value(mwd50), 0.519}, "w(5.5)": {r.Value(mwd55), 0.459},
	} {
		near(t, name, pair[0], pair[1])
	}
	near(t, "enriched bubble share", start(t, options{"enrichment": "3.3"}, nil).bubbleShare(), 0.4)
}

func TestBedASteadyStates(t *testing.T) {
	for _, c := range []struct {
		options          options
		inputs           inputs
		free, unadjusted bool
		want             [4]float64 // valve, temperature, production, MFI
	}{
		{want: [4]float64{43.40, 346, 13.44, 1}},
		{inputs: inputs{hydrogen: 11.5}, want: [4]float64{43.02, 346, 13.39, 1.4}},
		{inputs: inputs{hydrogen: 2}, want: [4]float64{44.98, 346, 13.65, 0.1532}},
		{inputs: inputs{hydrogen: 18}, want: [4]float64{41.77, 346, 13.22, 3.586}},
		{options: options{"temperature": "343"}, want: [4]float64{49.23, 343, 13.52, 0.998}},
		{options: options{"temperature": "350"}, want: [4]float64{36.48, 350, 13.33, 1.003}},
		{inputs: inputs{waterValve: 0}, free: true, want: [4]float64{0, 381.11, 12.58, 1.022}},
		{inputs: inputs{waterValve: 100}, free: true, want: [4]float64{100, 327.53, 13.95, 0.989}},
		{inputs: inputs{velocity: 0.399}, free: true, want: [4]float64{43.40, 354.79, 13.11, 1.039}},
		{inputs: inputs{velocity: 0.399}, want: [4]float64{67.49, 346, 13.34, 1.034}},
		{inputs: inputs{ethylene: 20}, free: true, want: [4]float64{43.40, 326.40, 8.82, 8.29}},
		{inputs: inputs{poison: 0.1}, want: [4]float64{33.70, 346, 12.15, 1.042}},
		{options: options{"enrichment": "3.3"}, want: [4]float64{44.62, 346, 13.60, 0.950}},
		{unadjusted: true, want: [4]float64{42.23, 346, 13.28, 1.409}},
		{unadjusted: true, inputs: inputs{hydrogen: 11.5}, want: [4]float64{41.64, 346, 13.20, 2.259}},
		{options: options{"kinetics": "arrhenius", "temperature": "350"}, want: [4]float64{45.48, 350, 14.60, 1.227}},
	} {
		t.Run(fmt.Sprint(c.want), func(t *testing.T) {
			r := start(t, c.options, c.inputs)
			if c.unadjusted {
				r.hydrogenTransfer, r.monomerTransfer = 1, 1
			}
			r.mustSettle(t, !c.free)
			within(t, "valve", r.Value(waterValve), c.want[0], 0.2)
			within(t, "temperature", r.Value(temperature), c.want[1], 0.05)
			near(t, "production", r.Value(production), c.want[2])
			near(t, "MFI", r.Value(meltIndex), c.want[3])
		})
	}
}

func TestBedBSteadyStates(t *testing.T) {
	for particle, want := range map[string][3]float64{"rigid": {345.81, 12.85, 105400}, "porous": {346.86, 13.16, 107500}} {
		r := start(t, options{"bed": "b", "particle": particle}, nil)
		within(t, particle+" temperature", r.Value(temperature), want[0], 0.05)
		near(t, particle+" production", r.Value(production), want[1])
		near(t, particle+" Mw", r.Value(weightAverage), want[2])
	}
	r := start(t, options{"bed": "b"}, nil)
	var b bed
	r.fluidize(r.x[:], &b)
	within(t, "outlet", b.outlet(r.x[:]), 341.34, 0.05)
	near(t, "height", (b.emulsion.volume+b.bubbles.volume)/area, 5.335)
	near(t, "heat transfer units", b.heatUnits, 1.934)
}

func TestSteps(t *testing.T) {
	quick := [4]time.Duration{5 * time.Minute, 15 * time.Minute, time.Hour, 3 * time.Hour}
	slow := [4]time.Duration{time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour}
	for _, c := range []struct {
		bed       string
		inputs    inputs
		output    int
		at        [4]time.Duration
		want      [4]float64
		tolerance float64
	}{
		{"a", inputs{hydrogen: 11.5}, meltIndex, slow, [4]float64{1.096, 1.238, 1.341, 1.393}, 0.005},
		{"a", inputs{ethylene: 20}, meltIndex, slow, [4]float64{1.338, 2.327, 4.144, 6.887}, 0.006},
		{"a", inputs{waterValve: 53.4}, temperature, quick, [4]float64{343.78, 342.10, 341.37, 341.07}, 0.05},
		{"a", inputs{velocity: 0.399}, temperature, quick, [4]float64{350.51, 352.48, 353.93, 354.69}, 0.05},
		{"b", inputs{velocity: 0.627}, temperature, quick, [4]float64{343.69, 342.93, 342.62, 342.46}, 0.05},
		{"b", inputs{catalyst: 8.64}, weightAverage, slow, [4]float64{105120, 104430, 103890, 103640}, 50},
	} {
		r, now := start(t, options{"bed": c.bed}, c.inputs), time.Duration(0)
		for i, at := range c.at {
			r.run(at - now)
			now = at
			within(t, fmt.Sprint("bed ", c.bed, c.inputs, " at ", at), r.Value(c.output), c.want[i], c.tolerance)
		}
	}
}

func TestTheValveCrossesItsRange(t *testing.T) {
	for _, c := range []struct{ from, to, end, hours float64 }{{100, 0, 381.11, 2.84}, {0, 100, 327.53, 1.68}} {
		r := start(t, nil, inputs{waterValve: c.from}).mustSettle(t, false)
		band := 0.02 * math.Abs(r.x[xT]-c.end)
		r.Set(waterValve, c.to)
		within(t, "hours to 98 %", r.until(func() bool { return math.Abs(r.x[xT]-c.end) < band }), c.hours, 0.05*c.hours)
	}
}

func TestArrheniusKineticsMeltTheBed(t *testing.T) {
	r := start(t, options{"kinetics": "arrhenius"}, nil)
	jacobian := mat.NewDense(stateCount, stateCount, nil)
	fd.Jacobian(jacobian, func(dx, x []float64) { r.derive(x, dx) }, r.x[:], &fd.JacobianSettings{Formula: fd.Central, Step: 1e-6})
	var eigen mat.Eigen
	eigen.Factorize(jacobian, mat.EigenNone)
	pole := math.Inf(-1)
	for _, value := range eigen.Values(nil) {
		pole = max(pole, real(value))
	}
	within(t, "unstable pole", pole, 1.52e-3, 0.05*1.52e-3)

	r.Set(waterValve, r.Value(waterValve)-1)
	r.run(10 * time.Minute)
	within(t, "temperature", r.Value(temperature), 347.23, 0.05)
	within(t, "minutes to the trip", 10+60*r.until(func() bool { return strings.Contains(r.Tripped(), "melted") }), 36, 1.8)
}

func TestALowVelocityDefluidizes(t *testing.T) {
	r := start(t, nil, inputs{velocity: 0.3})
	r.run(10 * time.Minute)
	if trip := r.Tripped(); trip != "" {
		t.Errorf("tripped inside the MV's range: %s", trip)
	}
	r.x[xVelocity] = 0.2
	if trip := r.Tripped(); !strings.Contains(trip, "defluidized") {
		t.Errorf("the trip is %q", trip)
	}
}

func TestTheDistributionAgreesWithTheMoments(t *testing.T) {
	r := start(t, nil, inputs{hydrogen: 18})
	r.run(3 * time.Hour)
	var total, mean float64
	masses, density := gridMasses, r.distribution.density
	for i, mass := range masses {
		total, mean = total+gridStep*density[i], mean+gridStep*density[i]*mass
	}
	near(t, "mass", total, 1)
	near(t, "Mw", mean, r.Value(weightAverage))
}

func TestEveryVariantStartsAtRest(t *testing.T) {
	for n := range 32 {
		pick := func(bit int, values ...string) string { return values[n>>bit&1] }
		o := options{
			"bed": pick(0, "a", "b"), "particle": pick(1, "rigid", "porous"), "kinetics": pick(2, "flat", "arrhenius"),
			"inlet": pick(3, "cooler", "imposed"), "temperature": pick(4, "", "343"),
		}
		r := start(t, o, nil)
		if err := r.Describe().Validate(); err != nil {
			t.Error(err)
		}
		before := r.x
		r.run(10 * time.Minute)
		for i, want := range before {
			within(t, fmt.Sprint(o, " state ", i), r.x[i], want, 1e-8*want)
		}
	}
}

func TestATemperatureOutOfReachIsRefused(t *testing.T) {
	for _, value := range []string{"321", "389", "80", "warm"} {
		if _, err := Kind().New(options{"temperature": value}); err == nil || !strings.Contains(err.Error(), "temperature") {
			t.Errorf("%s: the error is %v", value, err)
		}
	}
}

func BenchmarkStep(b *testing.B) {
	r := start(b, nil, nil)
	for b.Loop() {
		r.Step(time.Second)
	}
}
