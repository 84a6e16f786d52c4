package loop

import (
	"math"
	"time"
)

// resultsPerPeriod is how many results of one analyzer are kept between two
// control periods. Beyond that the newest replaces the last.
const resultsPerPeriod = 8

// A cv is a controller's controlled variable.
type cv struct {
	spec       CVSpec
	index      int
	tag        *tag
	controller *controller
	cvState
}

type cvState struct {
	Setpoint    float64
	HasSetpoint bool
	Limits      Limits
	// Results is the analyzer's count as last seen, and Waiting[:Count] are the
	// results that the law has yet to see.
	Results int64
	Waiting [resultsPerPeriod]Measurement
	Count   int
}

// An mv is a controller's manipulated variable.
type mv struct {
	spec       MVSpec
	output     *output
	controller *controller
	// maxMove is the tighter of the MV's bound and the tag's rate limit; 0 is none.
	maxMove float64
	mvState
}

type mvState struct {
	Limits Limits
	// Proposed is the law's latest move, written or not.
	Proposed float64
	// Area is the integral of the applied value over Span, in unit seconds.
	Area float64
	Span time.Duration
}

// withheld is why the controller may not move the MV, or None.
func (m *mv) withheld() Reason {
	if l := m.output.loop; l != nil && l.Mode == Manual {
		return Operator
	}
	return m.output.withheld()
}

// accumulate gathers what happens between control periods.
func (c *controller) accumulate(t *tick) {
	for i := range c.mvs {
		if m := &c.mvs[i]; m.output.readable() {
			m.Area += m.output.Applied * t.Elapsed.Seconds()
			m.Span += t.Elapsed
		}
	}
	for i := range c.cvs {
		v := &c.cvs[i]
		if a := v.tag.analyzer; a != nil && a.Results != v.Results {
			v.Results, v.Count = a.Results, min(v.Count+1, resultsPerPeriod)
			v.Waiting[v.Count-1] = Measurement{CV: i, Value: a.Result.Value, SampledAt: a.Result.At}
		}
	}
}

// observe shows the law the plant if a period begins, and reports whether it
// should go on to move. The first period begins once all signals are good.
func (c *controller) observe(t *tick) bool {
	if !c.Schedule.due(t.Now) || !c.Schedule.Running && !(c.inputsKnown() && c.cvsGood()) {
		return false
	}
	c.Unobserved += c.Schedule.advance(t.Now, c.spec.Period)
	if !c.inputsKnown() {
		return false
	}
	c.describe(t.Now)
	c.Unobserved = 0
	if fault := c.callLaw(observing); fault != None {
		c.fault = fault
		return false
	}
	return c.Mode != Off && c.cvsGood()
}

func (c *controller) inputsKnown() bool {
	for i := range c.mvs {
		if !c.mvs[i].output.readable() {
			return false
		}
	}
	for _, t := range c.dvs {
		if !t.good() {
			return false
		}
	}
	return true
}

func (c *controller) cvsGood() bool {
	for i := range c.cvs {
		if !c.cvs[i].tag.good() {
			return false
		}
	}
	return true
}

// describe fills in the situation, and starts gathering for the next.
func (c *controller) describe(now time.Duration) {
	s := &c.situation
	s.Now, s.Periods, s.InControl = now, c.Unobserved, c.State == Controlling
	s.Measurements = s.Measurements[:0]
	for i := range c.cvs {
		v := &c.cvs[i]
		low, high := v.Limits.bounds()
		s.CVs[i] = CV{
			Value: v.tag.Sample.Value, Good: v.tag.good(),
			Setpoint: v.Setpoint, HasSetpoint: v.HasSetpoint, Low: low, High: high,
		}
		if v.tag.analyzer == nil && v.tag.good() {
			s.Measurements = append(s.Measurements, Measurement{CV: i, Value: v.tag.Sample.Value, SampledAt: now})
		}
		s.Measurements = append(s.Measurements, v.Waiting[:v.Count]...)
		v.Count = 0
	}
	// With no MV to move, the law shows what it would do with them all.
	rehearsing := c.withheld() != None
	for i := range c.mvs {
		s.MVs[i] = c.mvs[i].describe(rehearsing)
	}
	for i, t := range c.dvs {
		s.DVs[i] = t.Sample.Value
	}
}

func (m *mv) describe(rehearsing bool) MV {
	applied := m.output.Applied
	v := MV{Applied: applied, Mean: applied, Low: applied, High: applied, MaxMove: math.Inf(1)}
	if m.Span > 0 {
		v.Mean = m.Area / m.Span.Seconds()
	}
	m.Area, m.Span = 0, 0
	if rehearsing || m.withheld() == None {
		low, high := m.Limits.bounds()
		v.Low, v.High = m.output.remote.allow(applied, low), m.output.remote.allow(applied, high)
	}
	if m.maxMove > 0 {
		v.MaxMove = m.maxMove
	}
	return v
}
