# The kinds of state that no example's demo has.
version: 1
config: ../../../examples/batch/ctrld.yaml
plant: batch
noise: true
duration: 30m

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
        inferred: {range: [0, 200], soft_sensor: {model: ../../../examples/batch/reactor.model.json, output: temperature, corrected_by: temperature}}
      loops: {heating: {pv: inferred}}
