package config

import (
	"fmt"
	"math"
)

func (i Interval) contains(value float64) bool { return value >= i.Low && value <= i.High }

func (i Interval) text() string { return fmt.Sprintf("[%v, %v]", i.Low, i.High) }

// checkInterval returns the interval if it is written and sound, and otherwise nil.
func checkInterval(at field, i *Interval) *Interval {
	switch {
	case i == nil:
	case i.Low > i.High:
		at.Fail("%s is crossed; put the low end first", i.text())
	case i.Low == i.High:
		at.Fail("%s is empty; give two different ends", i.text())
	case math.IsInf(i.High-i.Low, 0):
		at.Fail("%s is too wide to compute with; narrow it", i.text())
	}
	if at.Flawed() {
		return nil
	}
	return i
}

// checkLimits is checkInterval for limits on a tag, which may be nil.
func (k *checker) checkLimits(at field, limits *Interval, t *Tag) *Interval {
	limits, span := checkInterval(at, limits), k.span(t)
	if limits != nil && span != nil && (limits.Low < span.Low || limits.High > span.High) {
		at.Fail("%s reaches outside the range of %q, %s; narrow it, or widen the range", limits.text(), t.Name, span.text())
		return nil
	}
	return limits
}

// checkInside holds a value to bounds. Either may be nil.
func checkInside(at field, value *float64, bounds *Interval, what string) {
	if value != nil && bounds != nil && !bounds.contains(*value) {
		at.Fail("%v is outside %s, %s; use a value inside", *value, what, bounds.text())
	}
}

// span gives a tag's range if the tag exists and its range is sound, and otherwise nil.
func (k *checker) span(t *Tag) *Interval {
	if t == nil || k.tags.at.Key(t.Name, "range").Flawed() {
		return nil
	}
	return t.Range
}

// needSpan is span for a tag in a role that cannot do without one.
func (k *checker) needSpan(t *Tag, role string, user field) *Interval {
	if t != nil && t.Range == nil {
		k.tags.at.Key(t.Name, "range").Fail("is missing, and %s uses the tag as %s; add range: [low, high]", user, role)
	}
	return k.span(t)
}

// orSpan gives limits their default, a copy of span.
func orSpan(limits, span *Interval) *Interval {
	if limits == nil && span != nil {
		return new(*span)
	}
	return limits
}
