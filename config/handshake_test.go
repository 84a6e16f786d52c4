package config

import (
	"testing"
)

func TestEachHandshakeOrOutputMistakeGivesOneError(t *testing.T) {
	base := parse(t, fixture, readFile(t, fixture))
	for overlay, want := range map[string]string{
		`devices: {dcs: {handshake: {echo: results}}}`:                     "heartbeat: is missing",
		`devices: {plc: {handshake: {echo: alive}}}`:                       "the heartbeat itself",
		`devices: {plc: {handshake: {timeout: 200ms}}}`:                    "at least three scans",
		`devices: {plc: {handshake: {permit: "stirer and core > 1"}}}`:     `"stirrer"`,
		`devices: {plc: {handshake: {ready: steam}}}`:                      "also written by",
		`devices: {plc: {handshake: {ready: jacket}}}`:                     "read-only",
		`tags: {reflux: {remote: {read_back: nothing}}}`:                   `no tag "nothing"`,
		`tags: {reflux: {remote: {init_request: stirrer}}}`:                "in_cascade: is missing",
		`tags: {reflux: {remote: {tolerance: 0}}}`:                         "not above zero",
		`tags: {reflux: {interlock: "core > 100"}}`:                        "safe: is missing",
		`tags: {feed: {interlock: "core > 100", safe: 0}}`:                 "protects nothing",
		`tags: {steam: {interlock_reset: stirrer}}`:                        "nothing to reset",
		`tags: {steam: {firing: {mode: bursts}}}`:                          `did you mean "burst"`,
		`tags: {steam: {firing: {mode: burst}}}`:                           "cycle: is missing",
		`tags: {steam: {firing: {mode: burst, cycle: 2s, min_pulse: 2s}}}`: "out of range",
		`tags: {steam: {firing: {mode: phase_angle, cycle: 2s}}}`:          "bursts only",
		`loops: {outer: {bind: {setpont: feed}}}`:                          `did you mean "setpoint"`,
		`controllers: {column: {publish: {state: reflux}}}`:                "also written by",
	} {
		_, err := build(base, parse(t, fixture, overlay))
		oneError(t, overlay, err, want)
	}
}
