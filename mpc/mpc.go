// Package mpc plans a plant's moves by model predictive control.
//
// With every variable as a share of its span, a plan minimises
//
//	Σ Weight (y - reference)² + Σ MoveWeight Δu² + Σ 100 Weight violation²
//
// within hard limits on the MVs and their moves. The method is Gauss-Newton SQP
// with single shooting; a linear model takes one QP.
package mpc

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ctrld/ctrld/model"
)

// Bounds on a controller's size, which keep its memory to a few hundred megabytes.
const (
	maxHorizon       = 2000
	maxPlanSize      = 1000
	maxSensitivities = 10_000_000
)

// Tuning is the part of a controller that is fixed when it is made.
type Tuning struct {
	// Horizon is the number of periods predicted one by one, and Moves the number
	// of moves planned. Where Horizon is too short for the plant, up to ten sparse
	// points are added beyond it.
	Horizon, Moves int
	// MoveAt, if set, blocks the moves: it lists the period of each, rising from 0.
	MoveAt []int
	// Iterations is the budget of QPs for a nonlinear model.
	Iterations int
	// CVs are the model's outputs. MVs are its first inputs, and the rest are DVs.
	CVs []CVTuning
	MVs []MVTuning
}

// CVTuning weighs a controlled variable.
type CVTuning struct {
	Span, Weight float64
	// Response is the reference trajectory's time constant; 0 is a step.
	Response time.Duration
}

// MVTuning weighs a manipulated variable.
type MVTuning struct{ Span, MoveWeight float64 }

// A Problem is all that one solve depends on, in engineering units.
type Problem struct {
	// State is the present state of the model's dynamics.
	State []float64
	// Disturbance is added to the model's outputs. It holds CV i at point p at
	// i*len(Points) + p.
	Disturbance []float64
	CVs         []CV
	MVs         []MV
	// DVs are held at these values.
	DVs []float64
	// InputBias is added to each of the model's inputs from now on.
	InputBias []float64
	// Guess is the plan to start from, laid out as Solution.Plan. It need not be feasible.
	Guess []float64
}

// A CV is a controlled variable's present value and aim.
type CV struct {
	Value       float64
	Setpoint    float64
	HasSetpoint bool
	// Off leaves the CV out of the problem.
	Off bool
	// Low and High are the soft limits, infinite when there are none.
	Low, High float64
}

// An MV is a manipulated variable's present value and hard limits.
type MV struct {
	Applied float64
	// From outside Low and High, the MV returns at MaxMove per period.
	Low, High float64
	MaxMove   float64 // infinite when there is no bound
}

// A Solution is the outcome of a solve. Its slices last until the next one.
type Solution struct {
	Status Status
	// Plan holds MV i's value from period j on at j*len(MVs) + i.
	Plan []float64
	// Paths holds the predicted CVs, laid out as Problem.Disturbance.
	Paths      []float64
	CVs, MVs   []Outcome
	Cost       float64
	Iterations int
}

// A Status says how a solve ended.
type Status uint8

// After Converged and Unfinished, the plan is feasible and the best found.
const (
	Failed     Status = iota // the problem was ill-formed, or its first QP had no answer
	NotFinite                // the problem or its prediction held NaN or an infinity
	Converged                // no further step would lower the cost noticeably
	Unfinished               // the budget ran out, or no better plan could be found
)

// String names the status.
func (s Status) String() string {
	switch s {
	case Converged:
		return "converged"
	case Unfinished:
		return "unfinished"
	case NotFinite:
		return "not finite"
	default:
		return "failed"
	}
}

// A Solver solves one controller's problems, one at a time, without allocating.
type Solver struct {
	tuning    Tuning
	dynamics  *model.Dynamics
	grid      grid
	predictor *model.Predictor
	sub       subproblem

	reference              []float64
	plan, paths            []float64 // the best so far
	step, trial, predicted []float64
	cvOutcomes, mvOutcomes []Outcome
}

// NewSolver checks a tuning against the dynamics and allocates all that solves need.
func NewSolver(d *model.Dynamics, t Tuning) (*Solver, error) {
	if err := t.check(d); err != nil {
		return nil, err
	}
	t.CVs, t.MVs = slices.Clone(t.CVs), slices.Clone(t.MVs)
	for i := range t.MVs {
		t.MVs[i].MoveWeight = max(t.MVs[i].MoveWeight, leastMoveWeight)
	}
	if t.MoveAt = slices.Clone(t.MoveAt); len(t.MoveAt) == 0 {
		t.MoveAt = count(0, t.Moves)
	}
	reach, err := neededReach(d, &t)
	if err != nil {
		return nil, err
	}
	s := &Solver{tuning: t, dynamics: d, grid: newGrid(t.Horizon, reach)}
	s.predictor, err = d.NewPredictor(model.Horizon{Moved: len(t.MVs), Moves: t.MoveAt, Points: s.grid.points})
	if err != nil {
		return nil, err
	}
	planSize, pathSize := t.Moves*len(t.MVs), len(t.CVs)*len(s.grid.points)
	s.plan, s.step, s.trial = make([]float64, planSize), make([]float64, planSize), make([]float64, planSize)
	s.reference, s.paths, s.predicted = make([]float64, pathSize), make([]float64, pathSize), make([]float64, pathSize)
	s.cvOutcomes, s.mvOutcomes = make([]Outcome, len(t.CVs)), make([]Outcome, len(t.MVs))
	s.sub = newSubproblem(&t, &s.grid)
	return s, nil
}

func (t *Tuning) check(d *model.Dynamics) error {
	switch {
	case len(t.CVs) == 0 || len(t.CVs) != d.Outputs() || len(t.MVs) == 0 || len(t.MVs) > d.Inputs():
		return fmt.Errorf("%d CVs and %d MVs do not fit a model of %d outputs and %d inputs",
			len(t.CVs), len(t.MVs), d.Outputs(), d.Inputs())
	case t.Horizon < 1 || t.Horizon > maxHorizon:
		return fmt.Errorf("horizon is %d: use 1 to %d", t.Horizon, maxHorizon)
	case t.Moves < 1 || t.Moves > t.Horizon:
		return fmt.Errorf("moves is %d: use 1 to the horizon, %d", t.Moves, t.Horizon)
	case t.Iterations < 1:
		return fmt.Errorf("iterations is %d: use at least 1", t.Iterations)
	case t.Moves*len(t.MVs) > maxPlanSize:
		return fmt.Errorf("%d moves of %d MVs are over %d unknowns: plan fewer moves", t.Moves, len(t.MVs), maxPlanSize)
	case t.Horizon*len(t.CVs)*(t.Moves*len(t.MVs)+stretches*len(t.CVs)) > maxSensitivities:
		return errors.New("the controller is too large: shorten the horizon, plan fewer moves or split it")
	}
	usable := func(span, weight float64) bool { return span > 0 && weight >= 0 && !math.IsInf(span+weight, 0) }
	for i, cv := range t.CVs {
		if !usable(cv.Span, cv.Weight) || cv.Response < 0 {
			return fmt.Errorf("CV %d needs a positive span, and no negative weight or response", i+1)
		}
	}
	for i, mv := range t.MVs {
		if !usable(mv.Span, mv.MoveWeight) {
			return fmt.Errorf("MV %d needs a positive span, and no negative move weight", i+1)
		}
	}
	return nil
}

// Points lists the periods ahead at which the CVs are predicted. It is read-only.
func (s *Solver) Points() []int { return s.grid.points }

// Moves lists the periods ahead at which the MVs move. It is read-only.
func (s *Solver) Moves() []int { return s.tuning.MoveAt }

// NewProblem allocates a problem of the solver's size.
func (s *Solver) NewProblem() *Problem {
	return &Problem{
		State:       make([]float64, s.dynamics.StateSize()),
		Disturbance: make([]float64, len(s.paths)),
		CVs:         make([]CV, len(s.tuning.CVs)),
		MVs:         make([]MV, len(s.tuning.MVs)),
		DVs:         make([]float64, s.dynamics.Inputs()-len(s.tuning.MVs)),
		InputBias:   make([]float64, s.dynamics.Inputs()),
		Guess:       make([]float64, len(s.plan)),
	}
}
