# What `ctrld demo batch` runs.
version: 1
name: A styrene batch at 103.8 °C under GMV
config: ../ctrld.yaml
plant: batch
noise: true
lead_in: 2m
duration: 152m

events:
  - {at: 0s, set: {initiator: 0.0126}}

runs:
  gmv:

expect:
  - {run: gmv, score: final, of: [conversion], at_least: 0.49, at_most: 0.51}
  - {run: gmv, score: final, of: [chain_length], at_least: 490, at_most: 510}
  - {run: gmv, score: fallbacks, at_most: 0}
