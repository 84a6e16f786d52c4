package loop

import (
	"time"

	"github.com/ctrld/ctrld/driver"
)

// staleCycles is how many cycles an analyzer may go without a result.
const staleCycles = 2.5

// An analyzer picks each new result out of a value that is held between results.
type analyzer struct {
	spec    AnalyzerSpec
	counter *tag
	analyzerState
}

type analyzerState struct {
	// Results counts the results. Whoever uses them remembers the count, and so
	// uses each once.
	Results int64
	// Result is the latest, dated at its sampling time.
	Result    driver.Sample
	ArrivedAt time.Duration
	Count     float64
	// Announced is true once the counter has moved, in the reading taken at AnnouncedAt.
	Announced   bool
	AnnouncedAt time.Duration
}

// read gives the latest result, for as long as it and its tags can be trusted.
func (a *analyzer) read(held driver.Sample, now time.Duration) driver.Sample {
	if held.Quality != driver.Good {
		return held
	}
	if a.counter != nil && !a.counter.good() {
		return driver.BadSample(a.counter.Sample.Reason)
	}
	if a.isNew(held) {
		a.Results++
		a.Result, a.ArrivedAt, a.Announced = held, now, false
		a.Result.At = now - a.spec.Delay
	}
	if float64(now-a.ArrivedAt) > staleCycles*float64(a.spec.Cycle) {
		return driver.BadSample(driver.Stale)
	}
	return a.Result
}

func (a *analyzer) isNew(held driver.Sample) bool {
	changed := held.Value != a.Result.Value
	if a.counter == nil {
		return changed || a.Results == 0
	}
	if count := a.counter.Sample; count.Value != a.Count {
		a.Count, a.Announced, a.AnnouncedAt = count.Value, true, count.At
	}
	// The value may have been read just before the result came, and the counter
	// just after. An unchanged value therefore counts only in a later reading.
	return a.Results == 0 || a.Announced && (changed || held.At > a.AnnouncedAt)
}
