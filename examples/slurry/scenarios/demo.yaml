# What `ctrld demo slurry` runs.
version: 1
name: An HDPE grade change under the neural MPC, with analyzer results 30 minutes late
config: ../ctrld.yaml
plant: slurry
options: {analyzer: late}
noise: true
lead_in: 15m
duration: 12h

events:
  - {at: 0s, setpoint: {mw: 106994, comonomer: 0.9234}}

runs:
  mpc:

expect:
  - {run: mpc, score: final, of: [mw], at_least: 105900, at_most: 108100}
  - {run: mpc, score: fallbacks, at_most: 0}
