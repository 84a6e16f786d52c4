// Package fit learns ARX and NARX models from plant data.
//
// A model is trained on its own multi-step simulation, not on one-step
// predictions, so measurement noise does not bias it and an output may be measured
// in few rows. The last quarter of each record is held out to choose between
// candidates and to score the winner.
package fit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/ctrld/ctrld/internal/dataset"
	"github.com/ctrld/ctrld/model"
)

type (
	// Data is a period and one or more records with the same columns.
	Data = dataset.Set
	// A Record is an unbroken stretch of evenly spaced rows of inputs and outputs.
	Record = dataset.Record
	// A Column is one variable over a record. An output may have rows missing.
	Column = dataset.Column
)

// A Kind is a family of models.
type Kind string

// The kinds of model.
const (
	// Auto tries the others, and keeps a larger model only where it is clearly better.
	Auto Kind = "auto"
	// FOPDT and SOPDT are transfer functions of first and second order with dead time.
	FOPDT Kind = "fopdt"
	SOPDT Kind = "sopdt"
	ARX   Kind = "arx"
	// CARMA is an ARX with a model of its noise.
	CARMA Kind = "carma"
	NARX  Kind = "narx"
	// Static is a net without feedback, for a soft sensor.
	Static Kind = "static"
)

// NoDelay is the Options.Delay of inputs that show in their own row.
const NoDelay = -1

const (
	defaultHidden = 4
	maxLags       = 50
	maxDelay      = 10000
	maxHidden     = 64
	maxTerms      = 256  // that a model file takes for one output
	maxParameters = 2000 // of one output
)

// Options steer a fit. The zero value is ready to use.
type Options struct {
	Kind Kind
	// Order and Lags count the past values of the output and of each input. Zero
	// has them chosen from the data.
	Order, Lags int
	// Delay is the age of each input's newest value, in periods. Zero has it chosen
	// for each input, so an age of 0 is written NoDelay.
	Delay int
	// Hidden is the number of tanh units of a NARX. Zero means 4.
	Hidden int
	// Seed picks the starting weights. The same data, options and seed give the
	// same model on any number of cores.
	Seed uint64
	// Progress, if set, is told of the work done so far, by one goroutine at a time.
	Progress func(done, total int)
}

// A Result is a model, and what its user must be told.
type Result struct {
	Model *model.Model
	// Choices has an entry for each of the model's outputs.
	Choices []Choice
	// Warnings name each output that is unstable or poorly predicted, and each
	// input that was left out.
	Warnings []string
}

// A Choice is the form that the fit gave an output.
type Choice struct {
	Kind Kind
	// Structure is one line, such as "order 2, 3 lags, 4 units; delays: heater 1".
	Structure string
}

// Model fits each output of data from all its inputs. Unless ctx ended, an error
// is a fault in the data or the options.
func Model(ctx context.Context, data *Data, options Options) (*Result, error) {
	if err := cmp.Or(options.check(), checkData(data)); err != nil {
		return nil, err
	}
	options.Kind = cmp.Or(options.Kind, Auto)
	options.Delay = cmp.Or(options.Delay, 1)
	options.Hidden = cmp.Or(options.Hidden, defaultHidden)

	m := &model.Model{Period: data.Period, Outputs: make([]model.Output, len(data.Records[0].Outputs))}
	for i := range data.Records[0].Inputs {
		m.Inputs = append(m.Inputs, describe(data, func(r Record) Column { return r.Inputs[i] }))
	}
	warnings, errs := make([][]string, len(m.Outputs)), make([]error, len(m.Outputs))
	var fits sync.WaitGroup
	for i := range m.Outputs {
		fits.Go(func() { m.Outputs[i], warnings[i], errs[i] = fitOutput(ctx, data, i, options) })
	}
	fits.Wait()
	if err := cmp.Or(ctx.Err(), errors.Join(errs...)); err != nil {
		return nil, err
	}
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return &Result{Model: m, Choices: make([]Choice, len(m.Outputs)), Warnings: slices.Concat(warnings...)}, nil
}

func fitOutput(ctx context.Context, data *Data, output int, options Options) (model.Output, []string, error) {
	out := model.Output{Variable: describe(data, func(r Record) Column { return r.Outputs[output] })}
	s, err := newSample(data, output)
	if err != nil {
		return out, nil, fmt.Errorf("%s: %w", out.Name, err)
	}
	best, err := search(ctx, s, options)
	if err != nil {
		return out, nil, fmt.Errorf("%s: %w", out.Name, err)
	}
	out.NARX = best.net().export(best.sample)
	out.Scores = &model.Scores{FreeRun: best.freeRun * s.output.scale, OneStep: best.oneStep() * s.output.scale}

	var warnings []string
	for _, name := range s.still {
		warnings = append(warnings, fmt.Sprintf("%s: the input %q never moves in the training rows, so it is left out; step it and fit again", out.Name, name))
	}
	if !best.stable {
		warnings = append(warnings, out.Name+": the model is unstable: with its inputs held it does not settle; use it only if the plant does the same")
	}
	if best.freeRun > 0.95*s.heldOutSpread() {
		warnings = append(warnings, out.Name+": the model predicts the held-out rows little better than their mean does; check the inputs and the delay, and keep stepping to the end of the test")
	}
	return out, warnings, nil
}

func (o Options) check() error {
	if !slices.Contains([]Kind{"", Auto, ARX, NARX}, o.Kind) {
		return fmt.Errorf("kind %q is unknown; use arx, narx or auto", o.Kind)
	}
	if o.Kind == ARX && o.Hidden != 0 {
		return fmt.Errorf("hidden is %d, but an arx model has no hidden units; leave it out, or use the kind narx", o.Hidden)
	}
	within := func(name string, value, most int) error {
		if value < 0 || value > most {
			return fmt.Errorf("%s is %d; use 1 to %d, or leave it out", name, value, most)
		}
		return nil
	}
	return errors.Join(within("order", o.Order, maxLags), within("lags", o.Lags, maxLags),
		within("delay", o.Delay, maxDelay), within("hidden", o.Hidden, maxHidden))
}
