package modelplant

import (
	"math"
	"slices"
	"time"

	"github.com/ctrld/ctrld/model"
)

const maxFactor = 100

func times(d time.Duration, factor float64) time.Duration {
	return time.Duration(math.Round(min(float64(d)*factor, math.MaxInt64/2)))
}

// mismatched copies m with its dead times multiplied by delay, and its parameters by their options.
func mismatched(m *model.Model, delay float64, options *optionReader) *model.Model {
	c := *m
	c.Outputs = slices.Clone(m.Outputs)
	for o := range c.Outputs {
		scaleDelays(&c.Outputs[o], delay)
	}
	if m.Equations != nil {
		c.Equations = new(*m.Equations)
		c.Equations.Parameters = slices.Clone(m.Equations.Parameters)
		for i, parameter := range m.Equations.Parameters {
			c.Equations.Parameters[i].Value *= options.number(parameter.Name+".factor", 1, -maxFactor, maxFactor)
			c.Equations.Parameters[i].Min, c.Equations.Parameters[i].Max = nil, nil // they bound only a fit
		}
	}
	if m.Bank != nil {
		c.Bank = &model.Bank{Input: m.Bank.Input}
		for _, member := range m.Bank.Members {
			c.Bank.Members = append(c.Bank.Members, model.Member{Product: member.Product, Model: mismatched(member.Model, delay, options)})
		}
	}
	return &c
}

func scaleDelays(o *model.Output, factor float64) {
	o.Transfer = slices.Clone(o.Transfer)
	for i := range o.Transfer {
		o.Transfer[i].Delay = times(o.Transfer[i].Delay, factor)
	}
	if o.NARX == nil {
		return
	}
	o.NARX = new(*o.NARX)
	o.NARX.Terms = slices.Clone(o.NARX.Terms)
	for i, t := range o.NARX.Terms {
		// The first period of a term's delay is the hold, and no dead time.
		o.NARX.Terms[i].Delay = 1 + int(math.Round(float64(max(t.Delay-1, 0))*factor))
	}
}

// A pace sums up the times in a model.
type pace struct {
	shortestLag, longestDelay time.Duration
	// fixed is the period of a NARX, or 0 without one.
	fixed time.Duration
}

func (p *pace) meet(m *model.Model) {
	lags := []time.Duration{10 * m.Period}
	for _, o := range m.Outputs {
		for _, t := range o.Transfer {
			lags, p.longestDelay = append(lags, t.Lag, t.Lag2), max(p.longestDelay, t.Delay)
		}
		if o.NARX != nil {
			p.fixed = m.Period
		}
	}
	if m.Equations != nil {
		lags = append(lags, m.Equations.TimeUnit)
	}
	for _, lag := range lags {
		if lag > 0 {
			p.shortestLag = min(p.shortestLag, lag)
		}
	}
	if m.Bank != nil {
		for _, member := range m.Bank.Members {
			p.meet(member.Model)
		}
	}
}

// chooseStep gives the plant's step, and the model's time that passes in it. A plant
// whose lags are longer by a factor is the model on a clock that is slower by that factor.
func chooseStep(m *model.Model, lag float64, options *optionReader) (step, period time.Duration) {
	const stepsInLag, stepsInDelay = 10, 5000
	p := pace{shortestLag: math.MaxInt64}
	p.meet(m)
	if p.fixed > 0 {
		return max(times(p.fixed, lag), 1), p.fixed
	}
	step = time.Second
	for step > time.Millisecond && step > times(p.shortestLag, lag)/stepsInLag {
		step /= 10
	}
	for step < times(p.longestDelay, lag)/stepsInDelay {
		step *= 10
	}
	step = options.duration("step", step, time.Millisecond)
	return step, times(step, 1/lag)
}
