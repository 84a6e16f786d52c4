package config

import (
	"path/filepath"
	"testing"
)

func TestEachANFISMistakeGivesOneError(t *testing.T) {
	example := filepath.Join("..", "examples", "gas-pe", "ctrld.yaml")
	for overlay, want := range map[string]string{
		"anfis: {rules: null}":                                    "name a file that ctrld train wrote",
		"anfis: {rules: lost.json}":                               "from the directory of this file",
		"anfis: {rules: ctrld.yaml}":                              "line 1",
		"anfis: {rules: [a]}":                                     "rules",
		"anfis: {integral: 0s}":                                   "would leave an offset",
		"anfis: {filter: -1s}":                                    "filter",
		"anfis: {anti_windup: none}":                              "conditional",
		"anfis: {hybrid: {band: 0}}":                              "leaves the PID no room",
		"anfis: {hybrid: {pid: null}}":                            "add a tuning",
		"anfis: {hybrid: {pid: {gain: 8}}}":                       "acts against the rules",
		"anfis: {hybrid: {pid: {integral: null}}}":                "removes offset",
		"cv: {mfi: {setpoint: 1}}":                                "takes one CV and one MV",
		"cv: {temperature: {setpoint: null, limits: [340, 350]}}": "add a setpoint",
	} {
		_, err := Load(example, Overlay{File: example, YAML: "controllers: {bed: {" + overlay + "}}"})
		oneError(t, overlay, err, want)
	}
}
