package predictive_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/ctrld/ctrld/estimator"
	"github.com/ctrld/ctrld/internal/law/predictive"
	"github.com/ctrld/ctrld/loop"
	"github.com/ctrld/ctrld/model"
	"github.com/ctrld/ctrld/mpc"
)

const period = 2 * time.Second

var (
	_ loop.SolvingLaw = (*predictive.Law)(nil)
	_ loop.Estimator  = (*predictive.Law)(nil)

	infinity = math.Inf(1)
)

// A lag is a first-order process with dead time, stepped a second at a time.
type lag struct {
	gain, seconds float64
	delay         int
	pipe          []float64
	y             float64
}

func (l *lag) step(u float64) float64 {
	if l.pipe = append(l.pipe, u); len(l.pipe) > l.delay {
		l.y -= math.Expm1(-1/l.seconds) * (l.gain*l.pipe[0] - l.y)
		l.pipe = l.pipe[1:]
	}
	return l.y
}

// specFor has default tuning and spans of 100. Its MVs are the first of the inputs.
func specFor(mvs int, inputs []string, outputs ...model.Output) predictive.Spec {
	spec := predictive.Spec{
		Model: &model.Model{Period: period, Outputs: outputs}, Period: period, MVs: inputs[:mvs], DVs: inputs[mvs:],
		Tuning: mpc.Tuning{Horizon: 30, Moves: 5, Iterations: 10},
	}
	for _, name := range inputs {
		spec.Model.Inputs = append(spec.Model.Inputs, model.Variable{Name: name})
	}
	for range mvs {
		spec.Tuning.MVs = append(spec.Tuning.MVs, mpc.MVTuning{Span: 100, MoveWeight: 0.1})
	}
	for _, o := range outputs {
		spec.CVs = append(spec.CVs, o.Name)
		spec.Sensors = append(spec.Sensors, estimator.Sensor{Span: 100})
		spec.Tuning.CVs = append(spec.Tuning.CVs, mpc.CVTuning{Span: 100, Weight: 1})
	}
	return spec
}

func output(name string, paths ...model.Transfer) model.Output {
	return model.Output{Variable: model.Variable{Name: name}, Transfer: paths}
}

// A rig closes the loop around a plant, which advances one second per call.
type rig struct {
	loop.Situation
	t       *testing.T
	spec    predictive.Spec
	law     *predictive.Law
	plant   func(u []float64) []float64
	u       []float64
	history [][]float64 // the true CVs in each period
	noise   float64
	random  *rand.Rand
}

// newRig starts a plant at y, with its MVs at 0 and its setpoints at y.
func newRig(t *testing.T, spec predictive.Spec, y []float64, plant func(u []float64) []float64) *rig {
	t.Helper()
	law, err := predictive.New(spec)
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{t: t, spec: spec, law: law, plant: plant, history: [][]float64{y}, random: rand.New(rand.NewPCG(1, 1))}
	r.InControl, r.u, r.DVs = true, make([]float64, len(spec.MVs)), make([]float64, len(spec.DVs))
	for _, v := range y {
		r.CVs = append(r.CVs, loop.CV{Good: true, Setpoint: v, HasSetpoint: true, Low: -infinity, High: infinity})
	}
	for range spec.MVs {
		r.MVs = append(r.MVs, loop.MV{Low: -50, High: 50, MaxMove: infinity})
	}
	return r
}

// y is the true value of the first CV.
func (r *rig) y() float64 { return r.history[len(r.history)-1][0] }

func (r *rig) measure() {
	r.Measurements = r.Measurements[:0]
	for cv, sensor := range r.spec.Sensors {
		if r.CVs[cv].Good && r.Now%max(sensor.Cycle, period) == 0 {
			at := r.Now - sensor.Delay
			value := r.history[max(at/period, 0)][cv] + r.noise*r.random.NormFloat64()
			r.Measurements = append(r.Measurements, loop.Measurement{CV: cv, Value: value, SampledAt: at})
		}
	}
}

// A score covers the first CV and the first MV.
type score struct{ iae, travel, low, high float64 }

func (r *rig) run(periods int) score {
	r.t.Helper()
	s := score{low: infinity, high: -infinity}
	for range periods {
		r.measure()
		if reason := r.law.Observe(&r.Situation); reason != loop.None {
			r.t.Fatalf("at %v Observe gave %v", r.Now, reason)
		}
		r.law.Pose(&r.Situation)
		r.law.Solve()
		if reason := r.law.Move(&r.Situation, r.u); reason != loop.None {
			r.t.Fatalf("at %v Move gave %v", r.Now, reason)
		}
		s.travel += math.Abs(r.u[0] - r.MVs[0].Applied)
		for i, u := range r.u {
			if math.Abs(u-r.MVs[i].Applied) > r.MVs[i].MaxMove+1e-12 {
				r.t.Fatalf("at %v MV %d moved from %v to %v", r.Now, i, r.MVs[i].Applied, u)
			}
			r.MVs[i].Applied, r.MVs[i].Mean = u, u
		}
		r.plant(r.u)
		r.history = append(r.history, r.plant(r.u))
		r.Now, r.Periods = r.Now+period, 1
		s.iae += math.Abs(r.y()-r.CVs[0].Setpoint) * period.Seconds()
		s.low, s.high = min(s.low, r.y()), max(s.high, r.y())
	}
	return s
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.5g, want %.5g ± %g", what, got, want, tolerance)
	}
}
