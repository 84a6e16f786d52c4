package dataset

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// jitter is how far, in periods, a step between rows may be from one period.
	// A longer step is a gap.
	jitter = 0.5
	// periodTolerance is how far, relatively, a stated period may be from the file's.
	periodTolerance = 0.02
	maxPeriod       = 366 * 24 * time.Hour
)

var secondsPerUnit = map[string]float64{"": 1, "ms": 1e-3, "s": 1, "sec": 1, "seconds": 1, "min": 60, "h": 3600}

func isTimeName(name string) bool {
	return name == "t" || slices.Contains([]string{"time", "time_s", "timestamp", "datetime", "seconds"}, strings.ToLower(name))
}

// A clock collects a time column, whose first cell settles how all are spelled.
type clock struct {
	cell    int
	unit    string
	dated   bool
	origin  time.Time
	seconds []float64
}

func (c *clock) read(text string) error {
	date, err := time.Parse(time.RFC3339, text)
	if len(c.seconds) == 0 {
		c.dated, c.origin = err == nil, date
	}
	now, ok := date.Sub(c.origin).Seconds(), err == nil
	if !c.dated {
		now, ok = parseNumber(text)
		scale, known := secondsPerUnit[strings.ToLower(c.unit)]
		if ok && !known {
			return fmt.Errorf("the time column's unit %q is unknown; use ms, s, min or h", c.unit)
		}
		now *= scale
	}
	if !ok {
		return fmt.Errorf("%.40q is not a time; write seconds in every row, or dates like 2025-03-01T08:00:00Z in every row", text)
	}
	if n := len(c.seconds); n > 0 && now <= c.seconds[n-1] {
		return fmt.Errorf("the time %.40q is not after the row before; sort the rows, oldest first, and remove repeats", text)
	}
	c.seconds = append(c.seconds, now)
	return nil
}

// spacing gives the period, and the row at which each unbroken record starts.
func (t *table) spacing(stated time.Duration) (period time.Duration, starts []int, err error) {
	starts = []int{0}
	if t.clock == nil {
		if stated == 0 {
			return 0, nil, fmt.Errorf(`%s: no column is named "time"; add one, or give the time between rows with --period`, t.path)
		}
		return stated, starts, nil
	}
	steps := make([]float64, len(t.lines)-1)
	for i := range steps {
		steps[i] = t.clock.seconds[i+1] - t.clock.seconds[i]
	}
	usual := slices.Sorted(slices.Values(steps))[(len(steps)-1)/2]
	total := 0.0
	for i, step := range steps {
		switch {
		case step < (1-jitter)*usual:
			return 0, nil, t.errorf(t.lines[i+1], "is %.4g s after the row before, but most rows are %.4g s apart; export at an even spacing", step, usual)
		case step > (1+jitter)*usual:
			starts = append(starts, i+1)
		default:
			total += step
		}
	}
	mean := total / float64(len(t.lines)-len(starts))
	if mean < 1e-6 || mean > maxPeriod.Seconds() {
		return 0, nil, fmt.Errorf("%s: the rows are %.4g s apart; check that the times are in seconds", t.path, mean)
	}
	if stated == 0 {
		return roundPeriod(mean), starts, nil
	}
	if math.Abs(stated.Seconds()-mean) > periodTolerance*mean {
		return 0, nil, fmt.Errorf("%s: the rows are %v apart, not %v; leave out --period, or export at that spacing", t.path, roundPeriod(mean), stated)
	}
	return stated, starts, nil
}

// roundPeriod gives the roundest period that a logger's clock, up to 0.5 % off,
// could have meant.
func roundPeriod(seconds float64) time.Duration {
	for digits := 1; ; digits++ {
		round, _ := strconv.ParseFloat(strconv.FormatFloat(seconds, 'g', digits, 64), 64)
		// Minutes are round too: 14400 s must not become 14000 s, nor 86400 s 86000 s.
		if minutes := 60 * math.Round(seconds/60); math.Abs(minutes-seconds) < math.Abs(round-seconds) {
			round = minutes
		}
		if math.Abs(round-seconds) <= 0.005*seconds {
			return time.Duration(math.Round(round * 1e9))
		}
	}
}
