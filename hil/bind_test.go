package hil

import "testing"

func TestAScenarioControlsAComputedTag(t *testing.T) {
	path := writeScenario(t, "batch", `duration: 20m
runs:
  direct:
    override: {controllers: {reactor: null}}
  computed:
    override:
      tags:
        kelvin: {device: rig, address: "input:0", raw: [0, 4095], range: [273.15, 473.15]}
        temperature: {device: null, address: null, type: null, raw: null, expression: kelvin - 273.15}
      controllers: {reactor: null}
`)
	runs := runScenario(t, path, RunOptions{}).Runs
	direct, computed := runs["direct"].CV["temperature"].IAE, runs["computed"].CV["temperature"].IAE
	if direct == 0 || computed < 0.999*direct || computed > 1.001*direct {
		t.Errorf("the IAE is %v with a computed PV, and %v without", computed, direct)
	}
}
