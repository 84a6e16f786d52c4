// Package estimator gives the present and future value of a plant's outputs from a
// model and from measurements that may be slow and late.
//
// The model runs on the applied inputs. What it fails to explain is a disturbance,
// which is filtered on the clock of sampling and only then carried forward to the
// present. A late result is thus compared with the prediction for the moment it
// was sampled, and no correction is counted twice.
package estimator

import (
	"fmt"
	"math"
	"time"

	"github.com/ctrld/ctrld/model"
)

const (
	// maxHistory bounds the periods of prediction kept for one output.
	maxHistory = 100_000
	// maxGap bounds the periods that Advance makes up for, and so its run time.
	maxGap = 1000
)

// A Sensor says how an output is measured.
type Sensor struct {
	// Span is the width of the output's engineering range.
	Span float64
	// Cycle is the time between results, and Delay their age on arrival. Both are
	// zero for a continuous measurement.
	Cycle, Delay time.Duration
}

// State is all that an Estimator remembers.
type State struct {
	Started bool
	Now     time.Duration
	// Model is the state of the model's dynamics.
	Model   []float64
	Outputs []OutputState
}

// OutputState is what an Estimator remembers of one output.
type OutputState struct {
	// History is a ring of the model's output in each period; Newest indexes the present.
	History []float64
	Newest  int
	// Results counts the measurements used, the last of which dates from SampledAt.
	Results   int
	SampledAt time.Duration
	// Offset is the disturbance at SampledAt, and Load what drives it, per second.
	Offset, Load float64
	// Error is the smoothed size of the prediction error, as a share of the span.
	// Strain is how long it has been large, in filter times.
	Error, Strain float64
}

// An Estimator follows a plant. Its methods do not allocate.
type Estimator struct {
	dynamics *model.Dynamics
	filters  []filter
	state    *State
}

// New makes an estimator with one sensor per output, for a plant whose first moved
// inputs are under feedback. It lays out state, and keeps all its memory there.
func New(d *model.Dynamics, moved int, sensors []Sensor, state *State) (*Estimator, error) {
	if len(sensors) != d.Outputs() {
		return nil, fmt.Errorf("%d sensors for %d outputs", len(sensors), d.Outputs())
	}
	e := &Estimator{dynamics: d.Clone(), state: state}
	*state = State{Model: make([]float64, d.StateSize())}
	for o, s := range sensors {
		if !(s.Span > 0) || s.Cycle < 0 || s.Delay < 0 {
			return nil, fmt.Errorf("sensor %d needs a positive span, and no negative cycle or delay", o+1)
		}
		periods := 2*(s.Cycle.Seconds()+s.Delay.Seconds())/d.Period().Seconds() + 3
		if periods > maxHistory {
			return nil, fmt.Errorf("an analyzer's cycle of %v and delay of %v exceed %d periods: use a longer period",
				s.Cycle, s.Delay, maxHistory/2)
		}
		e.filters = append(e.filters, newFilter(d.Timing(o, moved), s, d.Period().Seconds()))
		state.Outputs = append(state.Outputs, OutputState{History: make([]float64, int(periods))})
	}
	return e, nil
}

// Start forgets everything, and takes the plant to be at rest under the inputs u.
func (e *Estimator) Start(now time.Duration, u []float64) {
	s := e.state
	s.Started, s.Now = true, now
	e.dynamics.Settle(s.Model, u)
	for o := range s.Outputs {
		history, y := s.Outputs[o].History, e.dynamics.Output(s.Model, o)
		for i := range history {
			history[i] = y
		}
		s.Outputs[o] = OutputState{History: history}
	}
}

// Advance runs the model up to now, over so many periods with the inputs at u.
// It starts afresh if it has not started or the gap is over 1000 periods.
func (e *Estimator) Advance(now time.Duration, periods int, u []float64) {
	s := e.state
	if !s.Started || periods > maxGap {
		e.Start(now, u)
		return
	}
	s.Now = now
	for range periods {
		e.dynamics.Step(s.Model, u)
		for o := range s.Outputs {
			out := &s.Outputs[o]
			out.Newest = (out.Newest + 1) % len(out.History)
			out.History[out.Newest] = e.dynamics.Output(s.Model, o)
		}
	}
}

// Correct takes in one measurement. It ignores, and returns false for, one that is
// not finite, is no newer than the last, or is older than the history kept.
func (e *Estimator) Correct(output int, value float64, sampledAt time.Duration) bool {
	out := &e.state.Outputs[output]
	sampledAt = min(sampledAt, e.state.Now)
	age := float64(e.state.Now-sampledAt) / float64(e.dynamics.Period())
	stale := out.Results > 0 && sampledAt <= out.SampledAt
	if stale || age >= float64(len(out.History)-1) || math.IsNaN(value) || math.IsInf(value, 0) {
		return false
	}
	e.filters[output].correct(out, value-out.modelAt(age), sampledAt)
	return true
}

// modelAt interpolates the model's output age periods ago.
func (o *OutputState) modelAt(age float64) float64 {
	whole, fraction := math.Modf(age)
	n := len(o.History)
	after := o.Newest + n - int(whole)
	return (1-fraction)*o.History[after%n] + fraction*o.History[(after-1)%n]
}

// Estimate gives an output's present value, or false before its first measurement.
func (e *Estimator) Estimate(output int) (float64, bool) {
	out := &e.state.Outputs[output]
	if out.Results == 0 {
		return 0, false
	}
	return out.History[out.Newest] + e.Disturbance(output, 0), true
}

// Disturbance gives what must be added to the model's output so many periods ahead.
func (e *Estimator) Disturbance(output, periods int) float64 {
	out := &e.state.Outputs[output]
	elapsed := e.state.Now - out.SampledAt + time.Duration(periods)*e.dynamics.Period()
	return e.filters[output].forecast(out, elapsed.Seconds())
}

// Mismatched reports whether an output's smoothed prediction error has been above
// 10 % of its span for ten filter times, and has not fallen below 5 % since.
func (e *Estimator) Mismatched(output int) bool {
	return e.state.Outputs[output].Strain >= mismatchAfter
}
