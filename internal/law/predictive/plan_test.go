package predictive_test

import (
	"math"
	"testing"
	"time"

	"github.com/ctrld/ctrld/internal/law/predictive"
	"github.com/ctrld/ctrld/loop"
	"github.com/ctrld/ctrld/model"
)

var _ loop.Explainer = (*predictive.Law)(nil)

func delayed(input string, gain float64, delay time.Duration) model.Transfer {
	return model.Transfer{Input: input, Gain: gain, Lag: 20 * time.Second, Delay: delay}
}

// delayedRig has one MV that acts after 10 s, and one DV that acts at once.
func delayedRig(t *testing.T, tune func(*predictive.Spec)) *rig {
	spec := specFor(1, []string{"u", "d"}, output("y", delayed("u", 1, 10*time.Second), delayed("d", 1, 0)))
	tune(&spec)
	byMV, byDV := lag{gain: 1, seconds: 20, delay: 10}, lag{gain: 1, seconds: 20}
	var r *rig
	r = newRig(t, spec, []float64{0}, func(u []float64) []float64 { return []float64{byMV.step(u[0]) + byDV.step(r.DVs[0])} })
	return r
}

func TestPreviewRemovesTheLagBehindARamp(t *testing.T) {
	behind := func(preview bool) float64 {
		r := delayedRig(t, func(*predictive.Spec) {})
		for k := range 60 {
			if r.CVs[0].Setpoint = 0.2 * float64(k); preview {
				r.CVs[0].Course = []loop.Waypoint{{After: time.Duration(100-k) * period, Value: 20}}
			}
			r.run(1)
		}
		return 12 - r.y()
	}
	if with, without := behind(true), behind(false); math.Abs(with) > 0.3*without {
		t.Errorf("the CV is %v behind with preview, and %v without", with, without)
	}
}

func TestAnotherControllersPlanIsMetInAdvance(t *testing.T) {
	iae := func(told bool) (sum float64) {
		r := delayedRig(t, func(*predictive.Spec) {})
		for k := range 80 {
			if r.DVPlans = nil; k >= 6 {
				r.DVs[0] = 10
			} else if told {
				r.DVPlans = [][]loop.Waypoint{{{After: time.Duration(6-k) * period, Value: 10}}}
			}
			sum += r.run(1).iae
		}
		return sum
	}
	if told, untold := iae(true), iae(false); told > 0.2*untold {
		t.Errorf("the IAE is %v with the plan, and %v without", told, untold)
	}
}

func TestAFunnelHurriesALazyCV(t *testing.T) {
	after := func(funnels ...predictive.Funnel) float64 {
		r := delayedRig(t, func(s *predictive.Spec) { s.Funnels, s.Tuning.CVs[0].Response = funnels, 10*time.Minute })
		r.run(5)
		r.CVs[0].Setpoint = 20
		r.run(50)
		return r.y()
	}
	// Halfway through, the low limit is at 20 - 1 - 20/2.
	near(t, "the CV in its funnel", after(predictive.Funnel{Band: 1, Time: 200 * time.Second}), 9.5, 0.8)
	near(t, "the CV without one", after(), 3, 1)
}

func TestBlockedMovesAndFewPointsLeaveNoOffset(t *testing.T) {
	r := delayedRig(t, func(s *predictive.Spec) {
		s.Tuning.Moves, s.Tuning.MoveAt, s.Tuning.PredictAt = 3, []int{0, 3, 9}, []int{8, 12, 20}
	})
	r.CVs[0].Setpoint = 10
	r.run(100)
	near(t, "the CV", r.y(), 10, 1e-3)
	if e := r.law.Explanation(); e.MovedAfter[2] != 9*period || len(e.CVs[0].Path) != 4 || e.PredictedAfter[3] != 30*period {
		t.Errorf("got %+v", e)
	}
}

func TestTheExplainedPathComesTrue(t *testing.T) {
	r := delayedRig(t, func(*predictive.Spec) {})
	r.CVs[0].Setpoint, r.MVs[0].MaxMove = 40, 1
	r.run(1)
	e := r.law.Explanation()
	if e.Plans != 1 || e.MVs[0].Limit != loop.AtMaxMove || e.CVs[0].Limit != loop.Free || e.MVs[0].Path[0] != r.u[0] {
		t.Fatalf("got %+v", e)
	}
	predicted := e.CVs[0].Path[9] // which the five planned moves decide
	r.run(9)
	near(t, "the CV", r.y(), predicted, 1e-6)
}

// twinRig has two CVs that both follow the sum of two MVs.
func twinRig(t *testing.T, tune func(*predictive.Spec)) *rig {
	paths := []model.Transfer{delayed("a", 1, 0), delayed("b", 1, 0)}
	spec := specFor(2, []string{"a", "b"}, output("y", paths...), output("z", paths...))
	tune(&spec)
	process := lag{gain: 1.2, seconds: 20}
	return newRig(t, spec, []float64{0, 0}, func(u []float64) []float64 {
		y := process.step(u[0] + u[1])
		return []float64{y, y}
	})
}

func TestACVThatIsOffHasNoSay(t *testing.T) {
	r := twinRig(t, func(*predictive.Spec) {})
	r.CVs[0].Setpoint = 10
	r.run(150)
	near(t, "the compromise", r.y(), 5, 0.01)
	r.CVs[1].Off = true
	r.run(150)
	near(t, "the CV left on", r.y(), 10, 0.01)
	if limit := r.law.Explanation().CVs[1].Limit; limit != loop.Fixed {
		t.Errorf("the CV that is off is %v", limit)
	}
}

func TestThePlantSettlesByRankAndThenByCostOrIdeal(t *testing.T) {
	for want, cost := range map[float64]float64{-7: 0, -40: 1} {
		r := twinRig(t, func(s *predictive.Spec) {
			s.Tuning.CVs[0].Rank, s.Tuning.CVs[1].Weight = 1, 10
			s.Tuning.MVs[0].Cost, s.Tuning.MVs[0].Ideal, s.Tuning.MVs[0].HasIdeal = cost, -7, cost == 0
		})
		r.CVs[0].HasSetpoint, r.CVs[0].High = false, 12
		r.CVs[1].HasSetpoint, r.CVs[1].Low = false, 20
		r.run(400)
		near(t, "the CV", r.y(), 12, 0.01)
		near(t, "the first MV", r.u[0], want, 0.05)
		if e := r.law.Explanation(); e.CVs[0].Limit != loop.AtHigh || e.CVs[1].Limit != loop.GaveUpLow {
			t.Errorf("the limits are %v and %v", e.CVs[0].Limit, e.CVs[1].Limit)
		}
	}
}

func TestALevelHoldsWhileItsFeedIsMaximised(t *testing.T) {
	spec := specFor(2, []string{"feed", "drain"}, output("level",
		model.Transfer{Input: "feed", Gain: 0.02, Integrating: true}, model.Transfer{Input: "drain", Gain: -0.01, Integrating: true}))
	spec.Tuning.MVs[0].Cost = -1
	level := 0.0
	r := newRig(t, spec, []float64{0}, func(u []float64) []float64 {
		level += 0.02*u[0] - 0.01*u[1] + 0.04
		return []float64{level}
	})
	r.run(600)
	near(t, "the level", r.y(), 0, 0.05)
	near(t, "the feed", r.u[0], 23, 0.1)
}

// The plant doubles in 7 s, so in a horizon of 200 periods an error grows 1e17 times.
func TestAnUnstablePlantIsHeldWithAnyHorizon(t *testing.T) {
	m, err := model.Load("testdata/unstable.yaml")
	if err != nil {
		t.Fatal(err)
	}
	for _, horizon := range []int{10, 30, 200} {
		spec := specFor(1, []string{"u"}, output("y"))
		spec.Model, spec.Tuning.Horizon = m, horizon
		spec.Sensors[0].Drift = 15 // a filter as quick as the runaway
		y, load := 0.0, 0.0
		r := newRig(t, spec, []float64{0}, func(u []float64) []float64 {
			for range 100 {
				y += 0.01 * (0.1*y + 0.0001*y*y + 0.11*u[0] + load)
			}
			return []float64{y}
		})
		r.CVs[0].Setpoint = 10
		r.run(100)
		load = 0.2
		if s := r.run(150); s.high > 14 || s.low < 8 {
			t.Errorf("with a horizon of %d the load swings the CV from %v to %v", horizon, s.low, s.high)
		}
		near(t, "the CV", r.y(), 10, 0.01)
	}
}

// The members disagree on the level, and the second has three times the gain.
func TestAProductSwitchDoesNotBumpAndBringsTheNewGain(t *testing.T) {
	member := func(product, gain float64) model.Member {
		y := output("y", delayed("u", gain, 0))
		y.Nominal = 5 * product
		return model.Member{Product: product, Model: &model.Model{Inputs: []model.Variable{{Name: "u"}}, Outputs: []model.Output{y}}}
	}
	spec := specFor(1, []string{"u", "grade"}, output("y"))
	spec.Model.Bank = &model.Bank{Input: "grade", Members: []model.Member{member(0, 1), member(1, 3)}}
	process, extra := lag{gain: 1, seconds: 20}, 0.0
	r := newRig(t, spec, []float64{0}, func(u []float64) []float64 { return []float64{process.step(u[0] + extra*(u[0]-10))} })
	r.CVs[0].Setpoint = 10
	r.run(200)
	r.DVs[0], extra = 1, 2
	near(t, "the travel after the switch", r.run(50).travel, 0, 0.01)
	r.CVs[0].Setpoint = 16
	if s := r.run(60); s.high > 16.6 {
		t.Errorf("the CV overshoots to %v", s.high)
	}
	near(t, "the MV", r.u[0], 12, 0.01)
}
