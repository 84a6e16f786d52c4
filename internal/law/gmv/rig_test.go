package gmv

import (
	"math"
	"testing"

	"github.com/ctrld/ctrld/loop"
)

type vec = []float64

// The rig's plant rests at this point, so that no test relies on zero.
const restCV, restMV = 100.0, 40.0

// A rig closes a law around A y = B u(t−Delay) + C e + load, in deviations from rest.
type rig struct {
	t              *testing.T
	law            *Law
	plant          Spec
	y, u, e        vec
	setpoint, load float64
	sensorNoise    float64
	low, high      float64
	situation      loop.Situation
	moves          vec
}

func newRig(t *testing.T, spec Spec) *rig {
	t.Helper()
	law, err := New(spec)
	if err != nil {
		t.Fatal(err)
	}
	return &rig{
		t: t, law: law, plant: spec.withDefaults(), y: make(vec, 16), u: make(vec, 16), e: make(vec, 16),
		low: math.Inf(-1), high: math.Inf(1), moves: vec{0},
		situation: loop.Situation{InControl: true, CVs: make([]loop.CV, 1), MVs: make([]loop.MV, 1)},
	}
}

// ask runs the law for one period and gives the MV that it wants.
func (r *rig) ask() float64 {
	s := &r.situation
	s.CVs[0] = loop.CV{Value: restCV + r.y[0] + r.sensorNoise, Good: true, Setpoint: restCV + r.setpoint, HasSetpoint: true}
	s.MVs[0] = loop.MV{Applied: restMV + r.u[0], Mean: restMV + r.u[0]}
	if observed, moved := r.law.Observe(s), r.law.Move(s, r.moves); observed != loop.None || moved != loop.None {
		r.t.Fatalf("Observe gave %v and Move %v", observed, moved)
	}
	s.Periods = 1
	return r.moves[0] - restMV
}

// apply holds u for a period. For an integral design the noise e is summed first.
func (r *rig) apply(u, e float64) float64 {
	p := &r.plant
	if p.Integral {
		e += r.e[0]
	}
	push(r.u, min(max(u, r.low), r.high))
	push(r.e, e)
	push(r.y, filter(p.B, r.u[p.Delay-1:], 0)-filter(p.A[1:], r.y, 0)+filter(p.C, r.e, 0)+r.load)
	return r.y[0]
}

func (r *rig) run(periods int) float64 {
	for range periods {
		r.apply(r.ask(), 0)
	}
	return r.y[0]
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s is %.9g, want %.9g", what, got, want)
	}
}

func firstOrder() Spec {
	return Spec{A: vec{1, -0.8}, B: vec{0.4}, Delay: 2, P: vec{1, -0.5}, Q: vec{0.3}, Integral: true}
}
