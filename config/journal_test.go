package config

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func TestALoadedConfigSurvivesBeingStored(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join("..", "examples", "*", "*.yaml"))
	fixtures, _ := filepath.Glob(filepath.Join("testdata", "v1", "*.yaml"))
	loaded := 0
	for _, path := range append(paths, fixtures...) {
		want, err := Load(path)
		if err != nil {
			continue // a model's source
		}
		loaded++
		data, err := want.MarshalBinary()
		got := new(Config)
		if err != nil || got.UnmarshalBinary(data) != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s came back changed (%v)", path, err)
		}
	}
	if loaded < 8 {
		t.Errorf("only %d configs loaded", loaded)
	}
}

func TestJournalKeys(t *testing.T) {
	for _, text := range []string{"version: 1", "{version: 1, journal: {max_age: 1h}}"} {
		if c, err := build(parse(t, "c", text)); err != nil || !c.Journal.Enabled || c.Journal.MaxMegabytes != 1000 {
			t.Errorf("%s gives %+v, %v", text, c, err)
		}
	}
	for key, want := range map[string]string{"max_age: 0s": "not above zero", "max_megabytes: 0": "out of range", "retain_for: -1s": "negative"} {
		if _, err := build(parse(t, "c", "{version: 1, journal: {"+key+"}}")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", key, err)
		}
	}
}
