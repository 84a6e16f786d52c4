package loop

import (
	"time"

	"github.com/ctrld/ctrld/driver"
)

// A TagSpec describes a value in a device.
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
