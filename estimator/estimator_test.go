package estimator_test

import (
	"math"
	"testing"
	"time"

	"github.com/ctrld/ctrld/estimator"
	"github.com/ctrld/ctrld/model"
)

const s = time.Second

func started(t *testing.T, path model.Transfer, sensor estimator.Sensor) *estimator.Estimator {
	t.Helper()
	path.Input, sensor.Span = "u", 100
	m := &model.Model{
		Inputs:  []model.Variable{{Name: "u"}},
		Outputs: []model.Output{{Variable: model.Variable{Name: "y"}, Transfer: []model.Transfer{path}}},
	}
	d, err := model.Compile(m, s, []string{"u"}, []string{"y"})
	if err != nil {
		t.Fatal(err)
	}
	e, err := estimator.New(d, 1, []estimator.Sensor{sensor}, new(estimator.State))
	if err != nil {
		t.Fatal(err)
	}
	e.Start(0, []float64{0})
	return e
}

func expect(t *testing.T, e *estimator.Estimator, want, tolerance float64) {
	t.Helper()
	if got, ok := e.Estimate(0); !ok || math.Abs(got-want) > tolerance {
		t.Fatalf("estimate %v (known: %v), want %v", got, ok, want)
	}
}

func TestLateResultsAreComparedAtTheirTimeOfSampling(t *testing.T) {
	const delay = 12300 * time.Millisecond
	e := started(t, model.Transfer{Gain: 0.5, Integrating: true}, estimator.Sensor{Cycle: 4 * s, Delay: delay})
	if _, ok := e.Estimate(0); ok {
		t.Fatal("an estimate before any measurement")
	}
	truth := func(at time.Duration) float64 { return 20 + max(at.Seconds(), 0) }
	e.Correct(0, 20, -delay)
	for now := 2 * s; now < 100*s; now += 2 * s {
		e.Advance(now, 2, []float64{2})
		if now%(4*s) == 0 {
			e.Correct(0, truth(now-delay), now-delay)
		}
		expect(t, e, truth(now), 1e-9)
	}
}

func TestOverlappingResultsAreNotCountedTwice(t *testing.T) {
	e := started(t, model.Transfer{Gain: 1, Lag: 5 * s}, estimator.Sensor{Cycle: s, Delay: 20 * s})
	for now := s; now < 900*s; now += s {
		e.Advance(now, 1, []float64{0})
		value := 0.0
		if now > 100*s {
			value = 10
		}
		e.Correct(0, value, now-20*s)
		if got, _ := e.Estimate(0); got > 10+1e-9 {
			t.Fatalf("at %v the estimate %v overshoots a step of 10", now, got)
		}
	}
	expect(t, e, 10, 1e-6)
}

func TestAnUnbalancedIntegratorIsLearntAndCarriedThroughAnOutage(t *testing.T) {
	e := started(t, model.Transfer{Gain: 1, Integrating: true}, estimator.Sensor{})
	for now := s; now <= 400*s; now += s {
		e.Advance(now, 1, []float64{0})
		e.Correct(0, 50-0.1*now.Seconds(), now)
	}
	e.Advance(450*s, 50, []float64{0})
	expect(t, e, 5, 1e-6)
	e.Correct(0, 5, 450*s)
	expect(t, e, 5, 1e-6)
}

func TestUnusableMeasurementsAreIgnored(t *testing.T) {
	e := started(t, model.Transfer{Gain: 1, Lag: 5 * s}, estimator.Sensor{Cycle: 2 * s, Delay: 5 * s})
	e.Correct(0, 7, 0)
	if e.Correct(0, 9, 0) || e.Correct(0, 9, -s) {
		t.Error("used a result that was no newer than the last")
	}
	e.Advance(100*s, 100, []float64{0})
	if e.Correct(0, 9, 50*s) || e.Correct(0, math.NaN(), 99*s) {
		t.Error("used a result that was too old or not finite")
	}
	expect(t, e, 7, 1e-12)
	e.Advance(time.Hour, 3500, []float64{0})
	if _, ok := e.Estimate(0); ok {
		t.Error("kept an estimate across a gap of 3500 periods")
	}
}

func TestMismatchNeedsALargeAndLastingError(t *testing.T) {
	e := started(t, model.Transfer{Gain: 1, Lag: 5 * s}, estimator.Sensor{})
	now := time.Duration(0)
	tripsOn := func(value func(k int) float64) (tripped bool) {
		for k := range 100 {
			now += s
			e.Advance(now, 1, []float64{0})
			e.Correct(0, value(k), now)
			tripped = tripped || e.Mismatched(0)
		}
		return tripped
	}
	if tripsOn(func(k int) float64 { return float64(100 * (k / 50)) }) {
		t.Error("tripped on one step of the whole span")
	}
	if !tripsOn(func(k int) float64 { return 50 + 30*math.Sin(float64(k)) }) {
		t.Error("did not trip on a lasting, unexplained swing")
	}
	if tripsOn(func(int) float64 { return 50 }); e.Mismatched(0) {
		t.Error("did not clear when the swing ended")
	}
}
