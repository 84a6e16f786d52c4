//go:build solverbench

package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ctrld/ctrld/model"
	"github.com/ctrld/ctrld/mpc"
)

const (
	cvCount, mvCount = 3, 8
	unitCount        = 8
	period           = time.Second

	cvSpan, cvWeight   = 4.0, 20.0
	mvSpan, moveWeight = 2.0, 1.0
)

// A size is a controller's horizon and number of moves.
type size struct{ Horizon, Moves int }

// A task is one problem, and our solver for it.
type task struct {
	size
	dynamics *model.Dynamics
	solver   *mpc.Solver
	problem  *mpc.Problem
}

// randomPlant makes stable nets with two lags of every input and of their own output.
func randomPlant(random *rand.Rand) (*model.Dynamics, error) {
	m := &model.Model{Period: period}
	var inputs, outputs []string
	var terms []model.Term
	for i := range mvCount {
		inputs = append(inputs, fmt.Sprint("u", i))
		m.Inputs = append(m.Inputs, model.Variable{Name: inputs[i]})
		terms = append(terms, model.Term{Input: inputs[i], Scale: 1, Delay: 1, Lags: 2})
	}
	weights := func(feedback, spread float64) []float64 {
		w := []float64{feedback, 0.05}
		for range 2 * mvCount {
			w = append(w, spread*random.NormFloat64())
		}
		return w
	}
	for i := range cvCount {
		net := &model.NARX{Scale: 1, Order: 2, Terms: terms, Linear: weights(0.7, 0.1)}
		for range unitCount {
			net.Units = append(net.Units, model.Unit{
				Bias: random.NormFloat64(), Weights: weights(0.1, 0.5), Gain: 0.1 * random.NormFloat64(),
			})
		}
		outputs = append(outputs, fmt.Sprint("y", i))
		m.Outputs = append(m.Outputs, model.Output{Variable: model.Variable{Name: outputs[i]}, NARX: net})
	}
	return model.Compile(m, period, inputs, outputs)
}

// newTask steps the setpoints of a plant at rest, and guesses that no MV moves.
func newTask(s size, plant int) (*task, error) {
	random := rand.New(rand.NewPCG(uint64(plant), 1))
	d, err := randomPlant(random)
	if err != nil {
		return nil, err
	}
	solver, err := mpc.NewSolver(d, mpc.Tuning{
		Horizon: s.Horizon, Moves: s.Moves, Iterations: 100,
		CVs: slices.Repeat([]mpc.CVTuning{{Span: cvSpan, Weight: cvWeight}}, cvCount),
		MVs: slices.Repeat([]mpc.MVTuning{{Span: mvSpan, MoveWeight: moveWeight}}, mvCount),
	})
	if err != nil {
		return nil, err
	}
	p := solver.NewProblem()
	d.Settle(p.State, make([]float64, mvCount))
	for i := range p.MVs {
		p.MVs[i].Low, p.MVs[i].High, p.MVs[i].MaxMove = -1, 1, 0.3
	}
	for i := range p.CVs {
		cv := &p.CVs[i]
		cv.Value = d.Output(p.State, i)
		cv.Setpoint, cv.HasSetpoint = cv.Value+(0.5+0.5*random.Float64())*float64(1-2*random.IntN(2)), true
		cv.Low, cv.High = min(cv.Value, cv.Setpoint)-0.05, max(cv.Value, cv.Setpoint)+0.05
	}
	return &task{size: s, dynamics: d, solver: solver, problem: p}, nil
}
