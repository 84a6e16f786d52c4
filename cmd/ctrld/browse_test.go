package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ctrld/ctrld/config"
	"github.com/ctrld/ctrld/driver/opcua"
)

func runBrowse(t *testing.T, args string) (stdout, stderr string, err error) {
	var out, log strings.Builder
	root := newRootCommand()
	root.SetArgs(strings.Fields("browse " + args))
	root.SetOut(&out)
	root.SetErr(&log)
	err = execute(t.Context(), root)
	return out.String(), log.String(), err
}

const browsedConfig = "devices:\n  dcs: {opcua: %q, security: none}\n%s"

func TestBrowseThePlant(t *testing.T) {
	t.Chdir(t.TempDir())
	server := startProcess(t, "plant", "slurry", "--opcua", "127.0.0.1:0")
	url := server.awaitPrinted(`(opc\.tcp://\S+)\s`)
	lines, log, err := runBrowse(t, url)
	if err != nil || !strings.Contains(log, "security none") || !strings.Contains(lines, `  mw: {device: dcs, address: "nsu=urn:ctrld:plant;s=mw"`) {
		t.Fatalf("error %v, log %s, output %s", err, log, lines)
	}
	cfg, err := config.Load(writeConfig(t, browsedConfig, url, lines))
	if err != nil {
		t.Fatal(err)
	}

	var tags []browsedTag
	out, log, err := runBrowse(t, url+" --json --security none")
	if err != nil || log != "" || json.Unmarshal([]byte(out), &tags) != nil || len(tags) != len(cfg.Tags) {
		t.Errorf("error %v, log %s, output %s", err, log, out)
	}
	if _, _, err := runBrowse(t, url+" --security encrypt"); exitStatus(err) != exitFailed || !strings.Contains(err.Error(), `it offers "none"`) {
		t.Errorf("asked to encrypt: %v", err)
	}
	for flags, want := range map[string]string{
		"--depth 0": "--depth: 0 is out of range", "--node mw": "--node: ", "--user apc": "--password-file",
		"--security none --user apc --password-env P": "--allow-clear-password",
	} {
		if _, _, err := runBrowse(t, url+" "+flags); exitStatus(err) != exitInvalid || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", flags, err, want)
		}
	}
}

func TestBrowsedNamesAreShort(t *testing.T) {
	var variables []opcua.Variable
	for _, path := range []string{"A/TIC1/PV", "A/TIC2/PV", "A/level", "B/x", "B/x"} {
		variables = append(variables, opcua.Variable{Path: strings.Split(path, "/")})
	}
	if got := fmt.Sprint(uniqueNames(variables)); got != "[TIC1.PV TIC2.PV level B.x B.x_2]" {
		t.Errorf("got %s", got)
	}
}

func TestAnyBrowsedTextLoadsAsAConfig(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"", "a", "_2", "null", "No", "1e3", "<<", ": ", " #", `"`, `\`, "'", "{", "*", "%", "°", "😀", "\u00a0", "\u2028", "\n", "\x1b", "\xff", strings.Repeat("é", 150)}
	text := func() string { return pieces[random.IntN(len(pieces))] + pieces[random.IntN(len(pieces))] }
	var variables []opcua.Variable
	for range 600 {
		if address, err := opcua.ParseAddress("nsu=urn:a;s=" + text()); err == nil {
			variables = append(variables, opcua.Variable{Path: []string{text()}, Address: address, Unit: text(), Description: text(), Range: &[2]float64{-1e-7, 1e21}})
		}
	}
	tags := browsedTags(variables)
	var lines strings.Builder
	if err := printTagLines(&lines, "dcs", tags); err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(writeConfig(t, browsedConfig, "opc.tcp://127.0.0.1", lines.String()))
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range tags {
		if got := cfg.Tags[i]; got.Name != want.Name || got.Address != want.Address || got.Unit != want.Unit || got.Range.High != 1e21 {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
