# What `ctrld demo gas-pe` runs.
version: 1
name: A polyethylene grade change under ANFIS, with a warmer bed and then less gas
config: ../ctrld.yaml
plant: gas-pe
noise: true
lead_in: 5m
duration: 2h

events:
  - {at: 0s, setpoint: {mfi: 1.2}}
  - {at: 45m, setpoint: {temperature: 350}}
  - {at: 80m, set: {velocity: 0.48}}

runs:
  hybrid:

expect:
  - {run: hybrid, score: final, of: [mfi], at_least: 1.19, at_most: 1.21}
  - {run: hybrid, score: final, of: [temperature], at_least: 349.8, at_most: 350.2}
  - {run: hybrid, score: fallbacks, at_most: 0}
