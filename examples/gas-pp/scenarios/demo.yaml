# What `ctrld demo gas-pp` runs.
version: 1
name: A rate change, a product change and a poison under the hybrid MPC
config: ../ctrld.yaml
plant: gas-pp
noise: true
lead_in: 6m
duration: 6h

events:
  - {at: 0s, setpoint: {production: 35}}
  - {at: 90m, set: {product: 3}, setpoint: {hydrogen_ratio: 0.02, ethylene_ratio: 0.012}}
  - {at: 4h, set: {poison: 0.001}}

runs:
  mpc:

expect:
  - {run: mpc, score: final, of: [production], at_least: 34.5, at_most: 35.5}
  - {run: mpc, score: fallbacks, at_most: 0}
