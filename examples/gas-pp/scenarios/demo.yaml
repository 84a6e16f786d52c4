# What `ctrld demo gas-pp` runs.
version: 1
name: A rate change, a product change and a poison under the hybrid MPC
config: ../ctrld.yaml
plant: gas-pp
noise: true
lead_in: 6m
duration: 5h
# A scan takes 10 ms, so this one slows the demo to 200 times real time. The bed needs
# its temperature loop, and must not run far ahead while a busy computer pauses.
override: {scan: 2s}

events:
  - {at: 0s, setpoint: {production: 35}}
  - {at: 90m, set: {product: 3}, setpoint: {hydrogen_ratio: 0.02, ethylene_ratio: 0.012}}
  - {at: 3h, set: {poison: 0.001}}

runs:
  mpc:

expect:
  - {run: mpc, score: final, of: [production], at_least: 34.5, at_most: 35.5}
  - {run: mpc, score: fallbacks, at_most: 0}
