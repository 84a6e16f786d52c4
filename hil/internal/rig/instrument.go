package rig

import (
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/hil/plant"
)

const (
	// A spiking instrument reads spikeSpans too high in one result of spikeEvery.
	// That is a prime, so that no usual scan period meets them all or none.
	spikeEvery = 7
	spikeSpans = 0.25

	// burnout is what a converter gives for an open thermocouple. One that is
	// served as a real number reads burnoutSpans above the bottom of its span.
	burnout      = 0x7FFF
	burnoutSpans = 8
)

// A result is one raw reading. Number n arrives at n periods.
type result struct {
	number int64
	value  float64
	stamp  int64
}

type instrument struct {
	plant.Instrument
	source    int
	low, high float64
	noisy     bool

	seed, stream uint64
	generator    *rand.PCG
	random       *rand.Rand

	next     int64         // the number of the next sample
	delay    time.Duration // and how long it will take
	pipeline []result      // sampled, but not yet arrived
	latest   result
	fault    string
	shown    result // latest, but for the fault
}

func newInstrument(spec plant.Instrument, source int, v plant.Variable, o Options) *instrument {
	spec.MaxDelay = max(spec.MaxDelay, spec.Delay)
	name := fnv.New64a()
	name.Write([]byte(spec.Name))
	generator := &rand.PCG{}
	return &instrument{
		Instrument: spec, source: source, low: v.Low, high: v.High, noisy: o.Noise,
		seed: o.Seed, stream: name.Sum64(), generator: generator, random: rand.New(generator),
		delay: (spec.Delay + spec.MaxDelay) / 2, fault: faultNone,
	}
}

// counted is true for the instruments whose results are rare or late enough to need announcing.
func (in *instrument) counted() bool { return in.Period > time.Second || in.MaxDelay > 0 }

func (in *instrument) sampleTime() time.Duration { return time.Duration(in.next)*in.Period - in.delay }

// nextSample gives the time of the next sample that matters to a reader at to.
// Without a delay that is the last one, so the others are passed over.
func (in *instrument) nextSample(to time.Duration) time.Duration {
	if in.MaxDelay == 0 {
		in.next = max(in.next, int64(to/in.Period))
	}
	return in.sampleTime()
}

// update takes the samples and delivers the results that are due. At time 0 that
// fills the pipeline, as if the plant had always stood where it starts.
func (in *instrument) update(now time.Duration, p plant.Plant, stamp int64) {
	for in.sampleTime() <= now {
		in.pipeline = append(in.pipeline, result{number: in.next, value: in.measure(p.Value(in.source))})
		in.next++
		in.wander()
	}
	for len(in.pipeline) > 0 && time.Duration(in.pipeline[0].number)*in.Period <= now {
		in.latest = in.pipeline[0]
		in.pipeline = slices.Delete(in.pipeline, 0, 1)
		in.latest.stamp = stamp
		if in.fault == faultNone || in.fault == faultSpiking {
			in.shown = in.latest
		}
	}
}

// draw gives random numbers that depend only on the seed, the stream and the
// sample's number, and so not on which samples were passed over.
func (in *instrument) draw(stream uint64) *rand.Rand {
	in.generator.Seed(in.seed, stream+uint64(in.next)*0x9E3779B97F4A7C15)
	in.generator.Seed(in.generator.Uint64(), in.generator.Uint64())
	return in.random
}

// wander moves the delay by at most a period, which keeps the samples in order.
// Instruments with equal timing wander together, as the results of one analyzer do.
func (in *instrument) wander() {
	low, high := max(in.Delay, in.delay-in.Period), min(in.MaxDelay, in.delay+in.Period)
	if low < high {
		in.delay = low + time.Duration(in.draw(0).Int64N(int64(high-low)+1))
	}
}

func (in *instrument) measure(value float64) float64 {
	if in.noisy {
		value += math.Hypot(in.Noise, in.RelativeNoise*value) * in.draw(in.stream).NormFloat64()
	}
	if in.Counts == 0 {
		return value
	}
	scale := driver.Scale{RawHigh: float64(in.Counts), Low: in.low, High: in.high}
	return min(max(scale.Raw(value), 0), scale.RawHigh)
}

func (in *instrument) setFault(kind string, stamp int64) {
	in.fault = kind
	if kind == faultNone {
		in.shown = in.latest
	}
	if kind != faultFrozen {
		in.shown.stamp = stamp
	}
}

func (in *instrument) read() driver.Sample {
	sample := driver.GoodSample(in.shown.value)
	if in.fault == faultSpiking && in.shown.number%spikeEvery == 0 {
		sample.Value = in.spike(sample.Value)
	}
	if in.fault == faultBroken {
		sample = driver.BadSample(driver.DeviceStatus)
		switch {
		case in.Thermocouple && in.Counts > 0:
			sample.Value = burnout
		case in.Thermocouple:
			sample.Value = in.low + burnoutSpans*(in.high-in.low)
		}
	}
	sample.Stamp = in.shown.stamp
	return sample
}

func (in *instrument) spike(raw float64) float64 {
	if top := float64(in.Counts); top > 0 {
		return min(raw+spikeSpans*top, top)
	}
	return raw + spikeSpans*(in.high-in.low)
}

// readCount gives the result's number, which wraps around as a register does.
func (in *instrument) readCount() driver.Sample {
	sample := driver.GoodSample(float64(uint16(in.shown.number)))
	sample.Stamp = in.shown.stamp
	return sample
}
