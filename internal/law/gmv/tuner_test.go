package gmv

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func newTuningRig(t *testing.T, deadZone float64) *rig {
	t.Helper()
	spec := firstOrder()
	spec.SelfTune = &SelfTune{Forgetting: 0.97, DeadZone: deadZone}
	return newRig(t, spec)
}

// squareWave steps the setpoint to and fro, and gives the last step's summed error.
func (r *rig) squareWave(steps int) (iae float64) {
	for range steps {
		r.setpoint, iae = 1-r.setpoint, 0
		for range 25 {
			iae += math.Abs(r.run(1) - r.setpoint)
		}
	}
	return iae
}

func TestUDAgreesWithBatchLeastSquares(t *testing.T) {
	const n, samples, variance = 5, 60, 10.0
	for _, forgetting := range []float64{1, 0.95} {
		random := rand.New(rand.NewPCG(5, 1))
		fit := newLeastSquares(make(vec, n), variance)
		rows, values := mat.NewDense(samples+n, n, nil), mat.NewVecDense(samples+n, nil)
		for i := range n {
			rows.Set(samples+i, i, math.Sqrt(math.Pow(forgetting, samples)/variance))
		}
		for k := range samples {
			row, y := rows.RawRowView(k), random.NormFloat64()
			for i := range row {
				row[i] = random.NormFloat64()
				y += float64(i) * row[i]
			}
			fit.forget(forgetting, math.Inf(1))
			fit.update(row, y-floats.Dot(row, fit.Estimate), 1, make(vec, n))
			weight := math.Pow(forgetting, float64(samples-1-k)/2)
			floats.Scale(weight, row)
			values.SetVec(k, weight*y)
		}
		var want mat.VecDense
		if err := want.SolveVec(rows, values); err != nil {
			t.Fatal(err)
		}
		if !floats.EqualApprox(fit.Estimate, want.RawVector().Data, 1e-10) {
			t.Errorf("forgetting %g: %v, want %v", forgetting, fit.Estimate, want.RawVector().Data)
		}
	}
}

func TestFollowsADriftingPlant(t *testing.T) {
	tuned, fixed := newTuningRig(t, 0), newRig(t, firstOrder())
	for _, r := range []*rig{tuned, fixed} {
		for step := range 41 {
			r.plant.A[1], r.plant.B[0] = -0.8+0.1*float64(step)/40, 0.4+1.2*float64(step)/40
			r.squareWave(1)
		}
	}
	got, without := tuned.squareWave(8), fixed.squareWave(8)
	a, b := tuned.law.tuner.model()
	near(t, "a₁", a[1], -0.7, 0.01)
	near(t, "b₀", b[0], 1.6, 0.02)
	if !(got < 3 && without > 10*got) {
		t.Errorf("the error of a step is %g, and %g without self-tuning", got, without)
	}
}

func TestLearnsItsWayOutOfAnUnstableLoop(t *testing.T) {
	r := newTuningRig(t, 0)
	r.plant.B[0] = 1.6
	if iae := r.squareWave(6); !(iae < 3) {
		t.Errorf("the error of a step is still %g", iae)
	}
}

func TestLearnsThroughColouredNoiseInAnyUnits(t *testing.T) {
	for _, unit := range []float64{1e-3, 1, 1e4} {
		r := newRig(t, Spec{
			A: vec{1, -0.6}, B: vec{0.6 * unit}, C: vec{1, -0.7}, Delay: 2, Q: vec{0.5 * unit},
			Integral: true, SelfTune: &SelfTune{Forgetting: 1},
		})
		r.plant.A[1], r.plant.B[0] = -0.8, 0.4*unit
		random := rand.New(rand.NewPCG(6, 1))
		for k := range 5000 {
			r.setpoint = unit * float64(k/20%2)
			r.apply(r.ask(), 0.05*unit*random.NormFloat64())
		}
		a, b := r.law.tuner.model()
		near(t, "a₁", a[1], -0.8, 0.02)
		near(t, "b₀", b[0]/unit, 0.4, 0.02)
	}
}

// Without a dead zone the estimate drifts on noise and must be learnt again.
func TestALongQuietSpellDoesNoLastingHarm(t *testing.T) {
	const noise = 0.01
	for deadZone, stepsToRecover := range map[float64]int{0: 30, 15 * noise: 1} {
		r := newTuningRig(t, deadZone)
		fit := &r.law.state.Tuning.Fit
		before, random := slices.Clone(fit.Estimate), rand.New(rand.NewPCG(7, 1))
		for range 50000 {
			r.sensorNoise = noise * random.NormFloat64()
			near(t, "the CV", r.run(1), 0, 20*noise)
		}
		if deadZone > 0 && !slices.Equal(fit.Estimate, before) {
			t.Errorf("noise within the dead zone moved the estimate to %v", fit.Estimate)
		}
		r.sensorNoise = 0
		if iae := r.squareWave(stepsToRecover); !(iae < 3) {
			t.Errorf("dead zone %g: a step's error is %g afterwards", deadZone, iae)
		}
	}
}

func TestCovarianceStaysBoundedWhileTheMVIsStill(t *testing.T) {
	r, random := newTuningRig(t, 0), rand.New(rand.NewPCG(8, 1))
	for range 30000 {
		r.ask()
		r.apply(0, random.NormFloat64())
	}
	if d := r.law.state.Tuning.Fit.D; !(slices.Max(d) <= priorVariance && slices.Min(d) > 0) {
		t.Errorf("D is %v", d)
	}
}

func TestBadEstimatesAreNotUsed(t *testing.T) {
	for name, estimate := range map[string]vec{
		"NaN in A": {math.NaN(), 1}, "NaN in B": {-0.8, math.NaN()}, "wrong sign": {-0.8, -1},
		"tiny gain": {-0.8, 0.1}, "huge gain": {-0.8, 10}, "unstable loop": {-3, 1},
	} {
		r, untouched := newTuningRig(t, 0), newTuningRig(t, 0)
		copy(r.law.state.Tuning.Fit.Estimate, estimate)
		r.law.retune()
		if r.law.state.Tuning.Rejected != 1 {
			t.Errorf("%s was not counted", name)
		}
		r.setpoint, untouched.setpoint = 1, 1
		near(t, name+": the CV", r.run(4), untouched.run(4), 0)
	}
}
