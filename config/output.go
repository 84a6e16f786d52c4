package config

import "time"

// Output is the part of a tag that counts when a loop or a controller moves it.
type Output struct {
	// Safe is where an output goes once it has been held for SafeAfter.
	Safe      *float64      `yaml:"safe"`
	SafeAfter time.Duration `yaml:"safe_after"` // default 5s
	// SafeOnExit writes Safe when the daemon stops.
	SafeOnExit bool `yaml:"safe_on_exit"`
	// MaxRate bounds an output's change per second, whoever moves it; 0 is no bound.
	MaxRate float64 `yaml:"max_rate"`
}

func (k *checker) checkOutputKeys(at field, t *Tag) {
	k.checkSafe(at, t)
	notNegative(at.Key("max_rate"), t.MaxRate)
}

func (k *checker) checkSafe(at field, t *Tag) {
	checkInside(at.Key("safe"), t.Safe, k.span(t), "the tag's range")
	if t.SafeOnExit && t.Safe == nil && !at.Key("safe").Given() {
		at.Key("safe_on_exit").Fail("true has no effect without a safe value; add safe, or remove safe_on_exit")
	}
	after := at.Key("safe_after")
	notNegative(after, t.SafeAfter)
	if after.Written() && !at.Key("safe").Given() {
		after.Fail("%v has no effect without a safe value; add safe, or remove safe_after", t.SafeAfter)
	}
}
