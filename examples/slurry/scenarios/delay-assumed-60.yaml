# The grade change of s2-late, with results taken to be 60 minutes old when they are 30.
version: 1
config: ../ctrld.yaml
plant: slurry
options: {analyzer: late}
lead_in: 10m
duration: 24h

override:
  tags:
    mw:        {analyzer: {cycle: 5m, delay: 60m}}
    comonomer: {analyzer: {cycle: 5m, delay: 60m}}

events:
  - {at: 0s, setpoint: {mw: 106994, comonomer: 0.9234}}

runs:
  pid:
    override: {controllers: {reactor: {mode: off}}}
  mpc:

expect:
  - {run: mpc, score: final, of: [mw], at_least: 106890, at_most: 107100}
  - {run: mpc, score: final, of: [comonomer], at_least: 0.9225, at_most: 0.9243}
  - {run: mpc, score: final, of: [production], at_least: 7.354, at_most: 7.654}
  # A lasting swing would add to this. PI does not use the delay, so the mistake does not touch it.
  - {run: mpc, score: relative_iae, of: [mw, comonomer], relative_to: pid, at_most: 1.2}
  - {run: mpc, score: fallbacks, at_most: 0}
