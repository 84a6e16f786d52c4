package estimator

import (
	"math"
	"time"

	"github.com/ctrld/ctrld/model"
)

// The rule of Estimator.Mismatched.
const (
	largeError    = 0.10 // share of the span
	mismatchAfter = 10   // filter times
)

// A filter observes one output's disturbance, which it takes for a constant load
// acting through the output's dominant lag:
//
//	d Offset / dt = Load - Offset / lag
//
// So it sees where a load on a slow plant is heading long before it gets there.
// With an infinite lag the load is the imbalance of an integrator.
type filter struct {
	lag  float64 // seconds
	time float64 // seconds; the time constant with which the filter's error dies away
	span float64
}

// newFilter takes twice the dead time around the loop as the filter time, which keeps
// even a controller that inverts its model stable under a gain error of two. A floor
// of 3 to 15 periods, by the lag, averages out noise where there is little dead time.
func newFilter(t model.Timing, s Sensor, period float64) filter {
	deadTime := t.Delay + s.Delay.Seconds() + max(s.Cycle.Seconds(), period)/2 + period/2
	floor := min(max(t.Lag/20, 3*period), 15*period)
	return filter{lag: max(t.Lag, period/100), time: max(2*deadTime, floor), span: s.Span}
}

// loadEffect gives the offset that a unit load builds up in so many seconds.
func (f *filter) loadEffect(seconds float64) float64 {
	if math.IsInf(f.lag, 1) {
		return seconds
	}
	return -f.lag * math.Expm1(-seconds/f.lag)
}

// forecast gives the offset so many seconds after the last sample.
func (f *filter) forecast(o *OutputState, seconds float64) float64 {
	return o.Offset + f.loadEffect(seconds)*(o.Load-o.Offset/f.lag)
}

// correct takes in a measurement less the model's output at the time of sampling.
//
// Over an interval h the gains put the error's poles at exp(-h/time) and
// exp(-h/min(time, lag)). On a plant faster than the filter this is a filtered bias.
func (f *filter) correct(o *OutputState, unexplained float64, sampledAt time.Duration) {
	h := (sampledAt - o.SampledAt).Seconds()
	o.SampledAt = sampledAt
	if o.Results++; o.Results == 1 {
		o.Offset, o.Load = unexplained, unexplained/f.lag
		return
	}
	predicted := f.forecast(o, h)
	surprise := unexplained - predicted
	slow, fast := h/f.time, h/min(f.time, f.lag)
	offsetGain := -math.Expm1(h/f.lag - fast - slow)
	loadGain := math.Expm1(-slow) * math.Expm1(-fast) / f.loadEffect(h)
	// The first few results are averaged, lest the noise of the very first linger.
	extra := max(1/float64(o.Results)-offsetGain, 0)
	o.Offset = predicted + (offsetGain+extra)*surprise
	o.Load += (loadGain + extra/f.lag) * surprise
	o.watch(math.Abs(surprise)/f.span, min(slow, 1))
}

// watch follows the size of the prediction error over an interval in filter times.
func (o *OutputState) watch(size, interval float64) {
	o.Error -= math.Expm1(-interval) * (size - o.Error)
	switch {
	case o.Error > largeError:
		o.Strain = min(o.Strain+interval, mismatchAfter)
	case o.Error < largeError/2 || o.Strain < mismatchAfter:
		o.Strain = 0
	}
}
