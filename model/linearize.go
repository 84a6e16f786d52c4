package model

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// A Feedback is a part of a state that feeds on itself, so that an error in it may
// last or grow. Its entries are one quantity, now and in the past.
type Feedback []int

// Feedbacks lists what an estimator must correct in a state: every state of equations,
// and the output of a NARX that is not stable at its center. Runaway marks the outputs
// of those that integrate or are unstable.
func (d *Dynamics) Feedbacks() (feedbacks []Feedback, runaway []bool) {
	runaway = make([]bool, d.outputs)
	var gather func(c core, at int)
	gather = func(c core, at int) {
		switch c := c.(type) {
		case *bankCore:
			for _, m := range c.members {
				gather(m.core, at+m.at)
			}
		case *equationCore:
			for i := range c.states() {
				feedbacks = append(feedbacks, Feedback{at + i})
			}
			for o := range runaway {
				runaway[o] = runaway[o] || math.IsInf(c.timing(o, 0).Lag, 1)
			}
		case *blockCore:
			for o, b := range c.blocks {
				if n, ok := b.(*narxBlock); ok && !n.stable() {
					past := make(Feedback, n.order)
					for i := range past {
						past[i] = at + c.at[o] + i
					}
					feedbacks, runaway[o] = append(feedbacks, past), true
				}
			}
		}
	}
	gather(d.core, d.inputAt[d.Inputs()])
	return feedbacks, runaway
}

// stable reports whether the poles at the center lie inside the unit circle.
func (b *narxBlock) stable() bool {
	if b.order == 0 {
		return true
	}
	companion := mat.NewDense(b.order, b.order, nil)
	for h, n := range b.neurons {
		slope := 1.0
		if t := math.Tanh(n.centeredBias); h > 0 {
			slope = n.gain * (1 - t*t)
		}
		for i, w := range n.onPast {
			companion.Set(0, i, companion.At(0, i)+slope*w)
		}
	}
	for i := 1; i < b.order; i++ {
		companion.Set(i, i-1, 1)
	}
	var poles mat.Eigen
	return poles.Factorize(companion, mat.EigenNone) &&
		!slices.ContainsFunc(poles.Values(nil), func(z complex128) bool { return cmplx.Abs(z) > 1-1e-7 })
}

// Past gives the entries of a state, from and not including to, that remember an input.
func (d *Dynamics) Past(input int) (from, to int) { return d.inputAt[input], d.inputAt[input+1] }

// A Domain knows the ranges that a model's nets were trained on.
type Domain struct {
	dynamics *Dynamics
	bounds   [][][]bound // by member and output
}

type bound struct {
	entry     int
	low, high float64
}

// NewDomain takes what d was compiled from. It covers the inputs of a NARX with hidden
// units, and the inputs and states that a net within equations reads.
func NewDomain(m *Model, d *Dynamics, inputs, outputs []string) *Domain {
	domain, at := &Domain{dynamics: d}, d.inputAt[d.Inputs()]
	add := func(m *Model, at int) {
		domain.bounds = append(domain.bounds, convertEach(outputs, func(name string) []bound {
			return d.boundsOf(m, m.Outputs[slices.Index(m.outputNames(), name)].NARX, inputs, at)
		}))
	}
	if b, ok := d.core.(*bankCore); ok {
		for i, member := range m.Bank.Members {
			add(member.Model, at+b.members[i].at)
		}
	} else {
		add(m, at)
	}
	return domain
}

func (d *Dynamics) boundsOf(m *Model, n *NARX, inputs []string, at int) (bounds []bound) {
	const margin = 0.02 // of the range, for noise on a reading at its edge
	add := func(name string, low, high float64) {
		slack := margin * (high - low)
		if i := slices.Index(inputs, name); i >= 0 && low < high {
			bounds = append(bounds, bound{d.inputAt[i], low - slack, high + slack})
		} else if m.Equations != nil && slices.Contains(m.Equations.stateNames(), name) {
			bounds = append(bounds, bound{at + slices.Index(m.Equations.stateNames(), name), low - slack, high + slack})
		}
	}
	for _, in := range m.Inputs {
		if n != nil && len(n.Units) > 0 && slices.ContainsFunc(n.Terms, func(t Term) bool { return t.Input == in.Name }) {
			add(in.Name, in.Low, in.High)
		}
	}
	if m.Equations != nil {
		for _, net := range m.Equations.Nets {
			for _, in := range net.Inputs {
				add(in.Name, in.Range[0], in.Range[1])
			}
		}
	}
	return bounds
}

// Outside reports whether a net behind an output extrapolates in the state x.
func (d *Domain) Outside(x []float64, output int) bool {
	for _, b := range d.bounds[d.dynamics.Member(x)][output] {
		if x[b.entry] < b.low || x[b.entry] > b.high {
			return true
		}
	}
	return false
}

// Level gives the value at which an output of transfer functions rests under some
// inputs, which Dynamics leaves out. It is zero for an output of any other kind.
func (m *Model) Level(inputs []string, output string) func(u []float64) float64 {
	var l level
	if i := slices.Index(m.outputNames(), output); i >= 0 {
		l = (&compiler{inputs: inputs}).levels(m, []string{output})[0]
	}
	return func(u []float64) float64 {
		sum := l.base
		for i, gain := range l.gains {
			sum += gain * u[i]
		}
		return sum
	}
}
