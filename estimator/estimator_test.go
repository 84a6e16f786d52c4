package estimator_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/ctrld/ctrld/estimator"
	"github.com/ctrld/ctrld/model"
)

const s = time.Second

func single(out model.Output) *model.Model {
	out.Name = "y"
	return &model.Model{Period: s, Inputs: []model.Variable{{Name: "u", Low: -5, High: 5}}, Outputs: []model.Output{out}}
}

func transfer(path model.Transfer) *model.Model {
	path.Input = "u"
	return single(model.Output{Transfer: []model.Transfer{path}})
}

// arx is y(k) = pole y(k-1) + 0.1 u(k-1), and perhaps some hidden units.
func arx(pole float64, units ...model.Unit) *model.Model {
	return single(model.Output{NARX: &model.NARX{
		Scale: 1, Order: 1, Linear: []float64{pole, 0.1}, Units: units,
		Terms: []model.Term{{Input: "u", Scale: 1, Delay: 1, Lags: 1}},
	}})
}

func equation(rate string) *model.Model {
	m := single(model.Output{Value: "x"})
	m.Equations = &model.Equations{TimeUnit: s, States: []model.State{{Name: "x", Rate: rate}}}
	return m
}

func bank(first, second *model.Model) *model.Model {
	m := single(model.Output{})
	m.Inputs = append(m.Inputs, model.Variable{Name: "grade"})
	m.Bank = &model.Bank{Input: "grade", Members: []model.Member{{Product: 0, Model: first}, {Product: 1, Model: second}}}
	return m
}

var (
	lag  = model.Transfer{Gain: 1, Lag: 5 * s}
	unit = model.Unit{Weights: []float64{0.01, 0.3}, Gain: 0.5}
)

func specOf(m *model.Model, sensor estimator.Sensor) estimator.Spec {
	sensor.Span = 100
	spec := estimator.Spec{Model: m, Period: s, Outputs: []string{"y"}, Moved: 1, Sensors: []estimator.Sensor{sensor}}
	for _, in := range m.Inputs {
		spec.Inputs = append(spec.Inputs, in.Name)
	}
	return spec
}

// A rig is an estimator of one output, with a clock.
type rig struct {
	*estimator.Estimator
	t   *testing.T
	now time.Duration
	u   []float64
}

func start(t *testing.T, spec estimator.Spec) *rig {
	t.Helper()
	e, err := estimator.New(spec, new(estimator.State))
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{Estimator: e, t: t, u: make([]float64, len(spec.Inputs))}
	e.Start(0, r.u)
	return r
}

func (r *rig) step(u float64) {
	r.now, r.u[0] = r.now+s, u
	r.Advance(r.now, 1, r.u)
}

func (r *rig) measure(value float64, at time.Duration) bool {
	defer r.Fuse()
	return r.Enter(estimator.Measurement{Value: value, SampledAt: at})
}

func (r *rig) value() float64 {
	value, _ := r.Estimate(0)
	return value
}

func (r *rig) expect(want, tolerance float64) {
	r.t.Helper()
	if got, ok := r.Estimate(0); !ok || !(math.Abs(got-want) <= tolerance) {
		r.t.Fatalf("at %v the estimate is %v (known: %v), want %v", r.now, got, ok, want)
	}
}

// eachKind runs a test on a model of each kind, with either form of the filter.
func eachKind(t *testing.T, test func(*testing.T, estimator.Spec)) {
	slow := estimator.Sensor{Cycle: 2 * s, Delay: 20 * s}
	loaded := slow
	loaded.LoadAt = "u"
	filtered := arx(0.8, unit)
	filtered.Outputs[0].NARX.Terms[0].Filter = 4 * s
	for name, spec := range map[string]estimator.Spec{
		"transfer":        specOf(transfer(lag), slow),
		"loaded transfer": specOf(transfer(model.Transfer{Gain: 1, Lag: 5 * s, Delay: 2500 * time.Millisecond}), loaded),
		"unstable arx":    specOf(arx(1.02), slow),
		"loaded net":      specOf(filtered, loaded),
		"equations":       specOf(equation("0.1*(u - x - 0.01*x*x*x)"), slow),
		"bank":            specOf(bank(arx(0.8), transfer(lag)), loaded),
	} {
		t.Run(name, func(t *testing.T) { test(t, spec) })
	}
}

// The textbook filter has the states y and the input's bias, and exact derivatives.
func TestAgainstATextbookFilter(t *testing.T) {
	const pole, gain, noise, drift = 1.05, 0.1, 2.0, 20.0
	r := start(t, specOf(arx(pole), estimator.Sensor{Noise: noise, Drift: drift}))
	// The drifts for a filter time of six periods. A state is sized by its effect two periods on.
	filterTime := noise / drift * 60
	slope := gain * (math.Pow(pole, filterTime) - 1) / (pole - 1) / filterTime
	state, load := noise/filterTime/pole/pole, noise/slope/filterTime/filterTime
	q := mat.NewDiagDense(2, []float64{2 * state * state, load * load})
	f, h := mat.NewDense(2, 2, []float64{pole, gain, 0, 1}), mat.NewVecDense(2, []float64{1, 0})
	x, p := mat.NewVecDense(2, nil), mat.NewDense(2, 2, []float64{1e6 / math.Pow(pole, 4), 0, 0, filterTime * q.At(1, 1)})
	propagate := func() {
		p.Add(p, q)
		p.Product(f, mat.DenseCopyOf(p), f.T())
	}
	propagate()
	random, y := rand.New(rand.NewPCG(1, 2)), 3.0
	for k := range 200 {
		if k%7 != 3 {
			z := y + noise*random.NormFloat64()
			r.measure(z, r.now)
			var g mat.VecDense
			g.MulVec(p, h)
			variance := mat.Inner(h, p, h) + noise*noise
			x.AddScaledVec(x, (z-mat.Dot(h, x))/variance, &g)
			p.RankOne(p, -1/variance, &g, &g)
		}
		r.expect(x.AtVec(0), 1e-5)
		if got, bias := r.Assess(0).Deviation, r.InputBias()[0]; math.Abs(got-math.Sqrt(p.At(0, 0))) > 1e-5 || math.Abs(bias-x.AtVec(1)) > 1e-4 {
			t.Fatalf("period %d: deviation %v and bias %v, want %v and %v", k, got, bias, math.Sqrt(p.At(0, 0)), x.AtVec(1))
		}
		u := -2 * y
		y = pole*y + gain*(u+4)
		r.step(u)
		x.MulVec(f, mat.VecDenseCopyOf(x))
		x.SetVec(0, x.AtVec(0)+gain*u)
		propagate()
	}
}

func TestTheOrderOfArrivalDoesNotMatter(t *testing.T) {
	eachKind(t, func(t *testing.T, spec estimator.Spec) {
		prompt, late, random := start(t, spec), start(t, spec), rand.New(rand.NewPCG(3, 4))
		arrivals := make([][]estimator.Measurement, 101)
		for k := range arrivals {
			u := random.NormFloat64()
			prompt.step(u)
			late.step(u)
			if k < 70 && k%2 == 0 {
				m := estimator.Measurement{Value: 2 + random.NormFloat64(), SampledAt: prompt.now - 300*time.Millisecond}
				if k == 40 {
					m.Value = 70
				}
				prompt.measure(m.Value, m.SampledAt)
				due := k + random.IntN(30)
				arrivals[due] = append(arrivals[due], m)
			}
			for _, m := range arrivals[k] {
				late.measure(m.Value, m.SampledAt)
			}
		}
		if late.expect(prompt.value(), 0); late.Assess(0) != prompt.Assess(0) || late.Assess(0).Outliers != 1 {
			t.Errorf("%+v, and in order %+v", late.Assess(0), prompt.Assess(0))
		}
	})
}

func TestARetractedResultLeavesNoTrace(t *testing.T) {
	eachKind(t, func(t *testing.T, spec estimator.Spec) {
		clean, misled := start(t, spec), start(t, spec)
		lab := estimator.Measurement{Value: 30, SampledAt: 15 * s, Laboratory: true}
		for k := range 60 {
			for _, r := range []*rig{clean, misled} {
				r.step(math.Sin(float64(k)))
				r.measure(1, r.now-5*s)
			}
			if k == 25 || k == 50 {
				lab.Retracted = k == 50
				if misled.Enter(lab); !lab.Retracted {
					misled.Fuse()
					if math.Abs(misled.value()-clean.value()) < 0.01 {
						t.Error("the result had no effect")
					}
				}
			}
		}
		if misled.expect(clean.value(), 0); misled.Enter(lab) {
			t.Error("retracted a result twice")
		}
	})
}

func TestAPeriodDoesNotAllocate(t *testing.T) {
	eachKind(t, func(t *testing.T, spec estimator.Spec) {
		r := start(t, spec)
		if n := testing.AllocsPerRun(30, func() {
			r.step(1)
			r.measure(1, r.now-9*s)
			r.Assess(0)
			r.InputBias()
		}); n != 0 {
			t.Errorf("%v allocations", n)
		}
	})
}

func TestLateResultsAreComparedAtTheirTimeOfSampling(t *testing.T) {
	const delay = 12300 * time.Millisecond
	r := start(t, specOf(transfer(model.Transfer{Gain: 0.5, Integrating: true}), estimator.Sensor{Cycle: 4 * s, Delay: delay}))
	if _, ok := r.Estimate(0); ok {
		t.Fatal("an estimate before any measurement")
	}
	truth := func(at time.Duration) float64 { return 20 + max(at.Seconds(), 0) }
	r.measure(20, -delay)
	for range 100 {
		if r.step(2); r.now%(4*s) == 0 {
			r.measure(truth(r.now-delay), r.now-delay)
		}
		r.expect(truth(r.now), 1e-9)
	}
}

func TestRunawayPlantsAreTrackedUnderALoadAndThroughAnOutage(t *testing.T) {
	for name, c := range map[string]struct {
		model      *model.Model
		pole, gain float64
	}{
		"integrating transfer":  {transfer(model.Transfer{Gain: 0.1, Integrating: true}), 1, 0.1},
		"integrating arx":       {arx(1), 1, 0.1},
		"unstable arx":          {arx(1.05), 1.05, 0.1},
		"integrating equations": {equation("0.1*u"), 1, 0.1},
		"unstable equations":    {equation("0.05*x + 0.1*u"), math.Exp(0.05), 2 * math.Expm1(0.05)},
	} {
		t.Run(name, func(t *testing.T) {
			r, y := start(t, specOf(c.model, estimator.Sensor{})), 20.0
			for k := range 1030 {
				if k < 1000 {
					r.measure(y, r.now)
				}
				u := -2*r.value() + 10*math.Sin(float64(k)/9)
				y = c.pole*y + c.gain*(u+7)
				r.step(u)
			}
			r.expect(y, 0.01)
		})
	}
}

func TestASpikeIsGatedAndAStepGetsThrough(t *testing.T) {
	r := start(t, specOf(transfer(lag), estimator.Sensor{}))
	feed := func(periods int, value float64) {
		for range periods {
			r.step(0)
			r.measure(value, r.now)
		}
	}
	feed(30, 10)
	feed(1, 60)
	r.expect(10, 1e-9)
	feed(5, 10)
	feed(40, 60)
	if r.expect(60, 0.01); r.Assess(0).Outliers != 2 {
		t.Errorf("%+v", r.Assess(0))
	}
}

func TestASwitchOfProductsCausesNoStep(t *testing.T) {
	other := transfer(lag)
	other.Outputs[0].Nominal = 30
	for _, loadAt := range []string{"", "u"} {
		r := start(t, specOf(bank(transfer(lag), other), estimator.Sensor{LoadAt: loadAt}))
		r.measure(10, 0)
		r.u[1] = 1
		for range 20 {
			r.step(0)
			r.expect(10, 1e-9)
		}
	}
}

func TestOnlyANetExtrapolates(t *testing.T) {
	for _, m := range []*model.Model{arx(0.8), arx(0.8, unit)} {
		r := start(t, specOf(m, estimator.Sensor{}))
		for _, u := range []float64{4, 6, -5, -7} {
			if r.step(u); r.Assess(0).Extrapolating != (math.Abs(u) > 5 && len(m.Outputs[0].NARX.Units) > 0) {
				t.Errorf("at an input of %v: %+v", u, r.Assess(0))
			}
		}
	}
}

func TestTheBiasUpdateTakesTheWholeError(t *testing.T) {
	spec := specOf(transfer(lag), estimator.Sensor{Cycle: s, Delay: 3 * s})
	spec.BiasUpdate = true
	r := start(t, spec)
	for _, value := range []float64{5, 80, 7} {
		r.step(0)
		r.measure(value, r.now-s)
		r.expect(value, 1e-9)
	}
}

func TestUnusableMeasurementsAreIgnored(t *testing.T) {
	r := start(t, specOf(transfer(lag), estimator.Sensor{Cycle: 2 * s, Delay: 5 * s, History: 30 * s}))
	if r.measure(7, 0); r.measure(9, 0) {
		t.Error("used a result twice")
	}
	r.Advance(100*s, 100, r.u)
	if r.measure(9, 50*s) || r.measure(math.NaN(), 99*s) {
		t.Error("used a result that was too old or not finite")
	}
	r.expect(7, 1e-9)
	r.Advance(time.Hour, 3500, r.u)
	if _, ok := r.Estimate(0); ok {
		t.Error("kept an estimate across a gap of 3500 periods")
	}
}

func TestMismatchNeedsALargeAndLastingError(t *testing.T) {
	r := start(t, specOf(transfer(lag), estimator.Sensor{}))
	tripsOn := func(value func(k int) float64) bool {
		var tripped []bool
		for k := range 100 {
			r.step(0)
			r.measure(value(k), r.now)
			tripped = append(tripped, r.Mismatched(0))
		}
		return slices.Contains(tripped, true)
	}
	if tripsOn(func(k int) float64 { return float64(100 * (k / 50)) }) {
		t.Error("tripped on one step of the whole span")
	}
	if !tripsOn(func(k int) float64 { return 50 + 30*math.Sin(float64(k)) }) {
		t.Error("did not trip on a lasting, unexplained swing")
	}
	if tripsOn(func(int) float64 { return 50 }); r.Mismatched(0) {
		t.Error("did not clear when the swing ended")
	}
}

func TestAResultFromWithinThePresentPeriodCanBeRetracted(t *testing.T) {
	r := start(t, specOf(transfer(lag), estimator.Sensor{Cycle: 10 * s}))
	r.measure(5, 0)
	lab := estimator.Measurement{Value: 30, SampledAt: s / 2, Laboratory: true}
	r.Enter(lab)
	r.Advance(9*s, 9, r.u)
	lab.Retracted = true
	r.Enter(lab)
	r.Fuse()
	r.expect(5, 1e-9)
}
