// Package predictive is the control law of model predictive control: an estimator
// that follows the plant in the scan, and a solver that plans moves beside it.
package predictive

import (
	"fmt"
	"time"

	"github.com/ctrld/ctrld/estimator"
	"github.com/ctrld/ctrld/loop"
	"github.com/ctrld/ctrld/model"
	"github.com/ctrld/ctrld/mpc"
)

// A Spec describes a predictive controller. Tuning and Sensors follow the order of
// the names.
type Spec struct {
	Model         *model.Model
	Period        time.Duration
	CVs, MVs, DVs []string
	Tuning        mpc.Tuning
	Sensors       []estimator.Sensor
}

// state is all that a Law remembers from one period to the next.
type state struct {
	Estimator estimator.State
	// DVs holds the values seen last, which are taken to have lasted until now.
	DVs []float64
	// Plan is the last plan that Move collected, and PlanAge the periods since.
	// It starts the next solve while HasPlan.
	Plan        []float64
	PlanAge     int
	HasPlan     bool
	Explanation loop.Explanation
}

// A Law is a loop.SolvingLaw and a loop.Estimator.
type Law struct {
	// Observe uses these, and Solve never does.
	state     state
	estimator *estimator.Estimator
	inputs    []float64

	// Solve uses these, and Observe never does.
	solver   *mpc.Solver
	problem  *mpc.Problem
	solution mpc.Solution
	posedAt  time.Duration
}

// New makes the law for a spec.
func New(spec Spec) (*Law, error) {
	inputs := append(append([]string(nil), spec.MVs...), spec.DVs...)
	dynamics, err := model.Compile(spec.Model, spec.Period, inputs, spec.CVs)
	if err != nil {
		return nil, err
	}
	if len(spec.Tuning.MVs) != len(spec.MVs) {
		return nil, fmt.Errorf("%d MVs, but tuning for %d", len(spec.MVs), len(spec.Tuning.MVs))
	}
	l := &Law{inputs: make([]float64, len(inputs))}
	if l.solver, err = mpc.NewSolver(dynamics, spec.Tuning); err != nil {
		return nil, err
	}
	if l.estimator, err = estimator.New(dynamics, len(spec.MVs), spec.Sensors, &l.state.Estimator); err != nil {
		return nil, err
	}
	l.problem = l.solver.NewProblem()
	l.state.DVs, l.state.Plan = make([]float64, len(spec.DVs)), make([]float64, len(l.problem.Guess))
	l.state.Explanation = newExplanation(&spec, l.solver)
	return l, nil
}

// State implements loop.Law.
func (l *Law) State() any { return &l.state }
