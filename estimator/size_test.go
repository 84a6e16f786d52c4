package estimator_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/ctrld/ctrld/estimator"
	"github.com/ctrld/ctrld/model"
)

// A period of a full 50 by 50 transfer model, beside the step of the model alone.
func BenchmarkLargeModel(b *testing.B) {
	const n = 50
	spec := estimator.Spec{Model: &model.Model{}, Period: s, Moved: n}
	var paths []model.Transfer
	for i := range n {
		name := fmt.Sprint("u", i)
		spec.Inputs, spec.Model.Inputs = append(spec.Inputs, name), append(spec.Model.Inputs, model.Variable{Name: name})
		paths = append(paths, model.Transfer{Input: name, Gain: 1, Lag: time.Minute, Delay: 3 * s})
	}
	for o := range n {
		name := fmt.Sprint("y", o)
		spec.Outputs, spec.Sensors = append(spec.Outputs, name), append(spec.Sensors, estimator.Sensor{Span: 100})
		spec.Model.Outputs = append(spec.Model.Outputs, model.Output{Variable: model.Variable{Name: name}, Transfer: paths})
	}
	u := make([]float64, n)
	b.Run("model", func(b *testing.B) {
		d, err := model.Compile(spec.Model, s, spec.Inputs, spec.Outputs)
		if err != nil {
			b.Fatal(err)
		}
		x := make([]float64, d.StateSize())
		for b.Loop() {
			d.Step(x, u)
		}
	})
	b.Run("estimator", func(b *testing.B) {
		e, err := estimator.New(spec, new(estimator.State))
		if err != nil {
			b.Fatal(err)
		}
		for now := s; b.Loop(); now += s {
			e.Advance(now, 1, u)
			for o := range n {
				e.Enter(estimator.Measurement{Output: o, Value: 1, SampledAt: now})
			}
			e.Fuse()
		}
	})
}
