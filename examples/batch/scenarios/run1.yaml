# The first batch of Çetinkaya et al.: 50 % conversion and a chain length of 500.
# The heat of reaction is the disturbance. Both runs act every 60 s.
version: 1
config: ../ctrld.yaml
plant: batch
lead_in: 5m
duration: 152m

events:
  - {at: 0s, set: {initiator: 0.0126}}

runs:
  pid:
    override:
      loops: {heating: {period: 60s, pid: {gain: 18, integral: 240s}}}
      controllers: {reactor: {mode: off}}
  gmv:

expect:
  - {run: gmv, score: iae, of: [temperature], relative_to: pid, at_most: 0.8}
  - {run: gmv, score: fallbacks, at_most: 0}
