package loop

import (
	"time"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/internal/expr"
)

// A TagSpec describes a value in a device, or one computed from other tags.
type TagSpec struct {
	Name   string
	Device string
	Unit   string
	// Type is the raw value's encoding, if it is known.
	Type  driver.Type
	Scale driver.Scale
	// Range bounds writes. A reading more than 5 % of its span outside it is bad.
	Range      Limits
	StaleAfter time.Duration
	Analyzer   *AnalyzerSpec
	// Expression computes the tag from others. It then has no device and cannot be written.
	Expression string
	// Output counts when a loop or a controller moves the tag.
	Output OutputSpec
}

// An AnalyzerSpec describes a tag that holds the last result of a slow measurement.
type AnalyzerSpec struct {
	// Cycle is the time between results, and Delay that from sample to result.
	Cycle, Delay time.Duration
	// Counter is the tag that changes with each result.
	Counter string
}

// Inputs names the other tags that the tag's value or quality depends on.
func (s *TagSpec) Inputs() []string {
	var names []string
	if parsed, err := expr.Parse(s.Expression); err == nil {
		names = parsed.Names
	}
	if a := s.Analyzer; a != nil && a.Counter != "" {
		names = append(names, a.Counter)
	}
	return names
}
