package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ctrld/ctrld/model"
)

func TestIdentify(t *testing.T) {
	dir := t.TempDir()
	data, out := filepath.Join(dir, "steps.csv"), filepath.Join(dir, "m.json")
	text, y := "time,u,y [K]\n", 0.0
	for k := range 200 {
		u := float64(k / 7 * 5 % 3)
		text += fmt.Sprintf("%d,%g,%g\n", 10*k, u, y)
		y = 0.8*y + 0.4*u
	}
	if err := os.WriteFile(data, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	identify := func(args ...string) (string, error) {
		var stdout bytes.Buffer
		cmd := newIdentifyCommand()
		cmd.SetOut(&stdout)
		cmd.SetErr(io.Discard)
		cmd.SetArgs(append([]string{data, "--inputs", "u", "--outputs", "y", "--out", out}, args...))
		err := cmd.ExecuteContext(t.Context())
		return stdout.String(), err
	}

	stdout, err := identify("--json")
	var summary fitSummary
	if err != nil || json.Unmarshal([]byte(stdout), &summary) != nil || summary.Period != 10 || summary.Outputs[0].Kind != "arx" {
		t.Fatalf("printed %s, %v", stdout, err)
	}
	m, err := model.Load(out)
	if err != nil {
		t.Fatal(err)
	}
	if n := m.Outputs[0].NARX; n.Order != 1 || math.Abs(n.Linear[0]-0.8) > 1e-6 || m.Outputs[0].Unit != "K" {
		t.Errorf("fitted %+v", n)
	}
	if stdout, err := identify("--kind", "arx"); err != nil || !strings.Contains(stdout, "FREE-RUN RMSE") {
		t.Errorf("printed %s, %v", stdout, err)
	}

	for want, args := range map[string][]string{
		"would overwrite the data": {"--out", data},
		"there is no directory":    {"--out", filepath.Join(dir, "none", "m.json")},
		`no column is named "v"`:   {"--inputs", "v"},
		`kind "fir" is unknown`:    {"--kind", "fir"},
		"--delay is 0":             {"--delay", "0"},
	} {
		if _, err := identify(args...); exitStatus(err) != exitInvalid || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %s", args, err, want)
		}
	}
}
