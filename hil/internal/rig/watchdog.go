package rig

import "time"

// A watchdog trips when the heartbeat, having once moved, stands still.
type watchdog struct {
	timeout  time.Duration
	deadline time.Duration
	count    float64
	tripped  bool
}

func newWatchdog(atLeast time.Duration) watchdog {
	return watchdog{timeout: max(15*time.Second, atLeast), deadline: never}
}

func (w *watchdog) beat(count float64, now time.Duration) {
	if count != w.count {
		w.count, w.deadline, w.tripped = count, now+min(w.timeout, never-now), false
	}
}

// expire is true once, at the moment of the trip.
func (w *watchdog) expire(now time.Duration) bool {
	if now < w.deadline {
		return false
	}
	w.deadline, w.tripped = never, true
	return true
}
