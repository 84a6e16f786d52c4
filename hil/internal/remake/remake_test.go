package main

import (
	"io"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/ctrld/ctrld/hil/internal/rig"
	"github.com/ctrld/ctrld/model"
)

const shipped = "../../../examples"

// A response holds each output's change from the start, by output and then period.
type response [][]float64

// A move multiplies MVs' starting values from a time on.
type move struct {
	at      time.Duration
	factors map[string]float64
}

// respond makes the same moves on a noiseless plant and on its model.
func respond(t *testing.T, r recipe, examples string, length time.Duration, moves ...move) (truth, predicted response) {
	t.Helper()
	p, err := r.plant.New(r.options)
	if err != nil {
		t.Fatal(err)
	}
	bench := rig.New(p, rig.Options{})
	value := func(name string) float64 {
		i, _ := bench.Variable(name)
		return bench.Truth(i)
	}
	var names []string
	var nominal []float64
	for _, mv := range r.mvs {
		names, nominal = append(names, mv.name), append(nominal, value(mv.name))
	}
	m, err := model.Load(r.modelPath(examples))
	if err != nil {
		t.Fatal(err)
	}
	d, err := model.Compile(m, r.period, names, r.outputs)
	if err != nil {
		t.Fatal(err)
	}
	x, u := make([]float64, d.StateSize()), slices.Clone(nominal)
	d.Settle(x, u)
	truth, predicted = make(response, len(r.outputs)), make(response, len(r.outputs))
	for now := time.Duration(0); now <= length; now += r.period {
		bench.Advance(now)
		for o, name := range r.outputs {
			truth[o], predicted[o] = append(truth[o], value(name)), append(predicted[o], d.Output(x, o))
		}
		for _, mv := range moves {
			for i, name := range names {
				if factor, ok := mv.factors[name]; ok && mv.at == now {
					u[i] = factor * nominal[i]
					if err := bench.Set(name, u[i]); err != nil {
						t.Fatal(err)
					}
				}
			}
		}
		d.Step(x, u)
	}
	// Temperatures change in kelvins, and the rest in per cent.
	for o, name := range r.outputs {
		scale := 100 / truth[o][0]
		if name == "temperature" {
			scale = 1
		}
		for _, curve := range [][]float64{truth[o], predicted[o]} {
			start := curve[0]
			for k := range curve {
				curve[k] = scale * (curve[k] - start)
			}
		}
	}
	return truth, predicted
}

// compare allows each output an error of share of its largest change, plus its floor.
func compare(t *testing.T, r recipe, truth, predicted response, share float64, floors ...float64) {
	t.Helper()
	for o, name := range r.outputs {
		var size, worst float64
		for k, want := range truth[o] {
			size, worst = max(size, math.Abs(want)), max(worst, math.Abs(predicted[o][k]-want))
		}
		last := len(truth[o]) - 1
		t.Logf("%-11s ends at %6.2f, model %6.2f; worst error %.2f", name, truth[o][last], predicted[o][last], worst)
		if limit := share*size + floors[o]; math.IsNaN(worst) || worst > limit {
			t.Errorf("%s is off by %.3g, over the %.3g allowed", name, worst, limit)
		}
	}
}

func TestBatchModelFollowsAHeaterStep(t *testing.T) {
	r, remade := batchRecipe(), t.TempDir()
	if err := r.remake(io.Discard, remade, remade); err != nil {
		t.Fatal(err)
	}
	for _, examples := range []string{shipped, remade} {
		truth, predicted := respond(t, r, examples, 4*time.Hour, move{0, map[string]float64{"heater": 1.14}})
		compare(t, r, truth, predicted, 0.02, 0)
	}
}

// The floors are near the instruments' noise: 0.05 K, and 1, 1.5 and 0.5 %.
var slurryFloors = []float64{0.1, 0.5, 0.5, 0.5}

func TestSlurryModelFollowsSteps(t *testing.T) {
	r := slurryRecipe()
	for _, mv := range r.mvs {
		t.Run(mv.name, func(t *testing.T) {
			truth, predicted := respond(t, r, shipped, 16*time.Hour, move{0, map[string]float64{mv.name: 1.1}})
			compare(t, r, truth, predicted, 0.1, slurryFloors...)
		})
	}
}

func TestSlurryModelFollowsGradeChanges(t *testing.T) {
	r := slurryRecipe()
	for name, moves := range map[string][]move{
		"same temperature": {
			{0, map[string]float64{"catalyst": 1.6, "hydrogen": 1.6, "butene": 1.5}},
			{time.Hour, map[string]float64{"catalyst": 1.08, "hydrogen": 1.16, "butene": 1.06}},
		},
		"warmer": {
			{0, map[string]float64{"jacket_water": 0.5, "exchanger_water": 0.5, "catalyst": 1.4, "butene": 1.5}},
			{20 * time.Minute, map[string]float64{"jacket_water": 0.7468, "exchanger_water": 0.7468}},
			{time.Hour, map[string]float64{"catalyst": 1, "hydrogen": 0.983, "butene": 1.0525}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			truth, predicted := respond(t, r, shipped, 16*time.Hour, moves...)
			compare(t, r, truth, predicted, 0.1, slurryFloors...)
		})
	}
}

func TestATripEndsTheStepTest(t *testing.T) {
	r := slurryRecipe()
	r.mvs, r.ceilings = []swing{{"ethylene", -0.5, 0.6}, {"exchanger_water", 1, -0.9}}, nil
	if _, err := r.stepTest(); err == nil {
		t.Error("full feed with the cooling shut gave a log, and no trip")
	}
}
