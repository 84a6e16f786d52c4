package modbus

import (
	"strings"
	"testing"

	"github.com/ctrld/ctrld/driver"
)

func TestParseAddress(t *testing.T) {
	for text, want := range map[string]Address{
		"coil:0": {Coil, 0}, "discrete:7": {Discrete, 7}, "input:010": {Input, 10}, "holding:65535": {Holding, 65535},
		"00001": {Coil, 0}, "10001": {Discrete, 0}, "39999": {Input, 9998}, "40001": {Holding, 0},
		"000001": {Coil, 0}, "100010": {Discrete, 9}, "300001": {Input, 0}, "465536": {Holding, 65535},
	} {
		if got, err := ParseAddress(text); got != want || err != nil {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "1", "4001", "40000", "400000", "465537", "20001", "4000001", "4+001", "4x0001",
		"holding:", "holding:-1", "holding:+1", "holding:65536", "holding:0x10", "holding: 1", "Holding:1", "register:1"} {
		if _, err := ParseAddress(text); err == nil || !strings.Contains(err.Error(), `"`+text+`"`) {
			t.Errorf("%q: got %v, want an error that quotes it", text, err)
		}
	}
}

func FuzzParseAddress(f *testing.F) {
	f.Add("holding:12")
	f.Add("465536")
	f.Fuzz(func(t *testing.T, text string) {
		if a, err := ParseAddress(text); err == nil {
			if again, err := ParseAddress(a.String()); again != a || err != nil {
				t.Errorf("%q is %v, which reads back as %v, %v", text, a, again, err)
			}
		}
	})
}

func TestCheckURL(t *testing.T) {
	for url, want := range map[string]string{
		"tcp://plc": "plc:502", "tcp://127.0.0.1:5020/": "127.0.0.1:5020", "tcp://[::1]": "[::1]:502", "tcp://[::1]:7": "[::1]:7",
	} {
		if got, err := hostPort(url); got != want || err != nil {
			t.Errorf("%q: got %q, %v; want %q", url, got, err, want)
		}
	}
	for _, url := range []string{"", "plc:502", "udp://plc", "tcp://", "tcp://:502", "tcp://plc:", "tcp://plc:0", "tcp://plc:65536",
		"tcp://plc:x", "tcp://::1", "tcp://plc:1:2", "tcp://plc/1", "tcp://plc?unit=1", "tcp://me:secret@plc"} {
		if err := CheckURL(url); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v", url, err)
		}
	}
}

func TestCheckPoint(t *testing.T) {
	for p, want := range map[driver.Point]string{
		{Address: "coil:65535", Written: true}:           "",
		{Address: "holding:65532", Type: driver.Float64}: "",
		{Address: "holding:65533", Type: driver.Float64}: "holding:65532 or lower",
		{Address: "coil:0", Type: driver.Int16}:          "use type bool",
		{Address: "input:0", Type: driver.Bool}:          "use type uint16",
		{Address: "30001", Written: true}:                "read-only input",
		{Address: "10001", Written: true}:                "read-only discrete",
		{Address: "input:0", Type: "real"}:               `"real"`,
		{Address: "input:0", Order: "ACBD"}:              `"ACBD"`,
		{Address: "x"}:                                   `"x"`,
	} {
		err := CheckPoint(p)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", p, err, want)
		}
	}
}

func TestOverlap(t *testing.T) {
	float := driver.Point{Address: "holding:1", Type: driver.Float32}
	for address, want := range map[string]bool{"holding:0": false, "40002": true, "holding:2": true, "holding:3": false, "input:1": false, "x": false} {
		if p := (driver.Point{Address: address}); Overlap(float, p) != want || Overlap(p, float) != want {
			t.Errorf("%s: want %v", address, want)
		}
	}
}

func TestNewRejectsBadInput(t *testing.T) {
	const url = "tcp://127.0.0.1"
	for _, o := range []Options{{}, {URL: url, Timeout: -1}, {URL: url, MaxRegisters: 3}, {URL: url, MaxRegisters: 126}} {
		if _, err := New(o, nil); err == nil {
			t.Errorf("%+v was accepted", o)
		}
	}
	_, err := New(Options{URL: url}, []driver.Point{{Name: "flow", Address: "input:65535", Type: driver.Float32}})
	if err == nil || !strings.Contains(err.Error(), `"flow"`) {
		t.Errorf("got %v, want an error that names the tag", err)
	}
}
