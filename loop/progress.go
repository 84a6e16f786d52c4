package loop

import "time"

// A Sequence is a Law that runs a programme of steps to an end, as a step test does.
type Sequence interface {
	// Progress is as of the last Observe.
	Progress() Progress
	// Rewind goes back to the start. The engine calls it when the controller is
	// switched off; nothing else undoes having finished.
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

func (c *controller) rewindIfOff() {
	if law, ok := c.spec.Law.(Sequence); ok && c.Mode == Off {
		law.Rewind()
	}
}

// noteUnderway remembers that a Sequence has begun, until it ends or somebody stops it.
func (c *controller) noteUnderway() {
	switch {
	case c.State == Controlling:
		_, c.Underway = c.spec.Law.(Sequence)
	case c.Mode != Active, c.Reason == Finished, c.Reason == Operator, c.Reason == NotRemote:
		c.Underway = false
	}
}
