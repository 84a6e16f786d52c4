package config

import (
	"reflect"
	"testing"
)

func TestRealtimeIsReadAndEachMistakeGivesOneError(t *testing.T) {
	base := parse(t, fixture, readFile(t, fixture))
	cfg, err := build(base, parse(t, fixture, `realtime: {priority: 80, cpus: [2, 3], lock_memory: true}`))
	if err != nil || !reflect.DeepEqual(cfg.Realtime, Realtime{80, []int{2, 3}, true}) {
		t.Errorf("got %+v, %v", cfg, err)
	}
	for overlay, want := range map[string]string{
		`realtime: {priority: 100}`:    "use 0 to 99",
		`realtime: {cpus: [-1]}`:       "use 0 to 1023",
		`realtime: {cpus: [1, 1]}`:     "CPU 1 twice",
		`realtime: {lock_memroy: yes}`: `did you mean "lock_memory"`,
	} {
		_, err := build(base, parse(t, fixture, overlay))
		oneError(t, overlay, err, want)
	}
}
