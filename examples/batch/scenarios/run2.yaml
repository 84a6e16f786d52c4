# Batch 2 of Çetinkaya et al.: 30 % conversion and a chain length of 1000.
# The heat of reaction is the disturbance. Every run acts once a minute.
version: 1
config: ../ctrld.yaml
plant: batch
options: {temperature: 105.5}
override:
  loops: {heating: {setpoint: 105.5}}
  controllers: {reactor: {cv: {temperature: {setpoint: 105.5}}}}
lead_in: 5m
duration: 124m

events:
  - {at: 0s, set: {initiator: 0.0038}}

runs:
  pid:
    override:
      loops: {heating: {period: 60s, pid: {gain: 18, integral: 240s, anti_windup: velocity}}}
      controllers: {reactor: {mode: off}}
  gmv:
  deadbeat:
    override:
      controllers: {reactor: {gmv: null, deadbeat: {model: ../reactor.model.json}}}

expect:
  - {run: gmv, score: iae, of: [temperature], relative_to: pid, at_most: 0.8}
  - {run: gmv, score: final, of: [conversion], at_least: 0.294, at_most: 0.306}
  - {run: gmv, score: final, of: [chain_length], at_least: 980, at_most: 1020}
  - {run: gmv, score: fallbacks, at_most: 0}
