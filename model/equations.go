package model

import (
	"slices"
	"time"
)

// Equations describe a plant by a differential equation for each state. Their
// expressions may name inputs, states, parameters, terms and nets.
type Equations struct {
	// TimeUnit is the time that the rates are per.
	TimeUnit time.Duration
	// Step is the longest sub-step of the integration. Zero means a quarter of the period.
	Step time.Duration
	// FromInitial has Dynamics.Settle give the initial values, not a state of rest.
	FromInitial bool
	States      []State
	Parameters  []Parameter
	Terms       []Definition
	Nets        []Net
}

// A State changes at its Rate, an expression, and stops at Min and Max where set.
type State struct {
	Name     string
	Unit     string
	Initial  float64
	Min, Max *float64
	Rate     string
}

// A Parameter is a constant. With Fit, a fit may move it between Min and Max.
type Parameter struct {
	Name     string
	Unit     string
	Value    float64
	Min, Max *float64
	Fit      bool
	// StdError is the standard error that a fit found, or zero.
	StdError float64
}

// A Definition names an expression.
type Definition struct{ Name, Value string }

// A Net stands in for a term that nobody can write down. With its inputs φ and its
// value y each scaled from their range to -1 … 1,
//
//	y = bias + linear·φ + Σ gain tanh(bias + weights·φ)
type Net struct {
	Name   string
	Inputs []NetInput
	Range  [2]float64
	Units  int
	// Fixed keeps a fit from changing the weights.
	Fixed bool
	// Weights lists bias and linear, and then each unit's bias, weights and gain.
	// Without them the net gives the middle of its range.
	Weights []float64
}

// A NetInput is a name that a net reads, and its usual range.
type NetInput struct {
	Name  string
	Range [2]float64
}

// Size is the number of weights that the net takes.
func (n *Net) Size() int { return len(n.Inputs) + 1 + n.Units*(len(n.Inputs)+2) }

// A Bank runs the member whose Product is nearest to the value of the model's input
// of the name Input. Members have the bank's outputs and its other inputs.
type Bank struct {
	Input   string
	Members []Member
}

// A Member is the model of one product. It is no bank itself.
type Member struct {
	Product float64
	Model   *Model
}

func (m *Model) inputNames() []string {
	return convertEach(m.Inputs, func(v Variable) string { return v.Name })
}

func (m *Model) outputNames() []string {
	return convertEach(m.Outputs, func(o Output) string { return o.Name })
}

func (e *Equations) stateNames() []string {
	return convertEach(e.States, func(s State) string { return s.Name })
}

func (e *Equations) parameterNames() []string {
	return convertEach(e.Parameters, func(p Parameter) string { return p.Name })
}

func sameSet(a, b []string) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}
