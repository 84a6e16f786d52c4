# The grade change of s2-late, on a catalyst 20 % weaker than the model knows.
version: 1
config: ../ctrld.yaml
plant: slurry
options: {analyzer: late}
lead_in: 10m
duration: 24h

events:
  - {at: 0s, setpoint: {mw: 106994, comonomer: 0.9234}}
  - {at: 0s, set: {activity: 0.8}}

runs:
  pid:
    override: {controllers: {reactor: {mode: off}}}
  mpc:

expect:
  - {run: mpc, score: final, of: [mw], at_least: 106890, at_most: 107100}
  - {run: mpc, score: final, of: [comonomer], at_least: 0.9225, at_most: 0.9243}
  - {run: mpc, score: final, of: [production], at_least: 7.354, at_most: 7.654}
  # A lasting swing would add to this.
  - {run: mpc, score: relative_iae, of: [mw, comonomer], relative_to: pid, at_most: 1}
  - {run: mpc, score: fallbacks, at_most: 0}
