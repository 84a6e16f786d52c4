package loop

import "time"

// A Sequence is a Law that runs a programme of steps to an end, as a step test does.
type Sequence interface {
	// Progress is as of the last Observe.
	Progress() Progress
	// Rewind has the next Observe go back to the start. The engine calls it when the
	// controller is switched off, which may last less than a period.
	Rewind()
}

// A Progress says how far a Sequence has come.
type Progress struct {
	// Step counts from 1, and is 0 before the first.
	Step, Steps int
	Done, Left  time.Duration
	// BackingOff is true while steps are left out to keep a CV from its limits.
	BackingOff bool
}
