version: 1
config: ctrld.yaml
plant: batch
noise: true
seed: 2
duration: 30m

events:
  - {at: 0s, set: {initiator: 0.0126}}
  - {at: 25m, fault: {temperature: broken}}

runs:
  self_tuning:
    override:
      controllers: {reactor: {gmv: {self_tune: {forgetting: 0.98}}}}
  step_test:
    override:
      controllers: {reactor: {gmv: null, step_test: {hold: 1m, duration: 1h}, cv: {temperature: {setpoint: null, limits: [90, 120]}}, mv: {heater: {step: 5}}}}
  soft_sensor:
    override:
      tags:
        inferred: {range: [0, 200], soft_sensor: {model: reactor.model.json, output: temperature, corrected_by: temperature}}
        heater: {interlock: "temperature > 150", firing: {mode: phase_angle}}
      loops: {heating: {pv: inferred}}

expect:
  - {run: self_tuning, controller: reactor, state: fallback, reason: bad_input, at: 26m}
  - {run: self_tuning, variable: temperature, at_most: 125, until: 25m}
