package pid

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func drawTuning(t *rapid.T) Tuning {
	seconds := func(label string, high int) time.Duration {
		return time.Duration(rapid.IntRange(0, high).Draw(t, label)) * time.Second
	}
	return Tuning{
		Gain:           rapid.Float64Range(-20, 20).Draw(t, "gain"),
		Integral:       seconds("integral", 300),
		Derivative:     seconds("derivative", 30),
		Filter:         seconds("filter", 5),
		SetpointWeight: rapid.Float64Range(0, 1).Draw(t, "weight"),
		AntiWindup:     AntiWindup(rapid.SampledFrom(ExternalReset.Choices()).Draw(t, "anti-windup")),
	}
}

func TestEqualsTheTextbookFormWhileUnlimited(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tuning, h := drawTuning(t), 2*time.Second
		c := PID{Tuning: tuning}
		c.Track(0, 0, 0)
		var u, integral, derivative, lastY float64
		for range 30 {
			signal := rapid.Float64Range(-10, 10)
			r, y, ff := signal.Draw(t, "r"), signal.Draw(t, "y"), signal.Draw(t, "ff")
			if tuning.Integral > 0 {
				integral += (r - y) * h.Seconds() / tuning.Integral.Seconds()
			}
			tf := tuning.Filter.Seconds()
			derivative = tf/(tf+2)*derivative - tuning.Derivative.Seconds()/(tf+2)*(y-lastY)
			lastY = y
			want := tuning.Gain*(tuning.SetpointWeight*r-y+integral+derivative) + ff

			c.Measure(y, h)
			if u = c.Move(r, ff, u, h); math.Abs(u-want) > 1e-7 {
				t.Fatalf("output %g, want %g", u, want)
			}
		}
	})
}

func TestLeavesALimitAsSoonAsTheErrorTurns(t *testing.T) {
	c := PID{Tuning: Tuning{Gain: 2, Integral: 10 * time.Second, SetpointWeight: 1}}
	c.Track(0, 0, 50)
	applied := 50.0
	for range 10000 {
		applied = min(c.Move(30, 0, applied, time.Second), 100)
	}
	if applied != 100 {
		t.Fatalf("output %g has not reached its limit", applied)
	}
	c.Measure(30.5, time.Second)
	if u := c.Move(30, 0, applied, time.Second); math.Abs(u-98.9) > 1e-6 {
		t.Errorf("output %g after the error turned, want 100 - 2 × 1.1 × 0.5", u)
	}
}

func TestTheOtherFormsOfAntiWindupFollowTheirDefinitions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		clamp := func(u float64) float64 { return min(max(u, -5), 5) }
		tuning := Tuning{Gain: 2, Integral: 4 * time.Second, SetpointWeight: 1, AntiWindup: Velocity}
		velocity, conditional := PID{Tuning: tuning}, PID{Tuning: tuning}
		conditional.Tuning.AntiWindup = Conditional
		var v, c, last, integral float64
		for range 30 {
			e := float64(rapid.IntRange(-8, 8).Draw(t, "e")) / 2
			wantV, wantC := clamp(v+2*(e-last+e/4)), 2*e+integral+e/2
			if (wantC-clamp(wantC))*e <= 0 {
				integral += e / 2
			}
			v, c, last = clamp(velocity.Move(e, 0, v, time.Second)), clamp(conditional.Move(e, 0, c, time.Second)), e
			if v != wantV || c != clamp(wantC) {
				t.Fatalf("velocity %g, want %g; conditional %g, want %g", v, wantV, c, clamp(wantC))
			}
		}
	})
}

func TestTrackingAndRetuningLeaveOnlyTheIntegralMove(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		signal := rapid.Float64Range(-100, 100)
		r, y, ff, applied := signal.Draw(t, "r"), signal.Draw(t, "y"), signal.Draw(t, "ff"), signal.Draw(t, "u")
		c := PID{Tuning: drawTuning(t)}
		c.Measure(y, time.Second)
		c.Track(r, ff, applied)
		for _, stage := range []string{"tracking", "retuning"} {
			want := applied
			if ti := c.Tuning.Integral; ti > 0 {
				want += c.Tuning.Gain * (r - y) / ti.Seconds()
			}
			if applied = c.Move(r, ff, applied, time.Second); math.Abs(applied-want) > 1e-7 {
				t.Fatalf("after %s the output is %g, want %g", stage, applied, want)
			}
			c.Retune(drawTuning(t), applied)
		}
	})
}

func TestLeadLagFollowsItsStepResponse(t *testing.T) {
	f := LeadLag{Gain: -2, Lead: 30 * time.Second, Lag: 10 * time.Second}
	f.Rest(0)
	const h = 10 * time.Millisecond
	for now := h; now <= time.Minute; now += h {
		f.Step(1, h)
		if want := -2 * (1 + 2*math.Exp(-now.Seconds()/10)); math.Abs(f.Output-want) > 5e-3 {
			t.Fatalf("at %v: %g, want %g", now, f.Output, want)
		}
	}
}
