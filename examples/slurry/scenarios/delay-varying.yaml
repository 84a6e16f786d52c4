# The grade change of s2-late. The delay wanders from 15 to 60 minutes, and is taken to be 30.
version: 1
config: ../ctrld.yaml
plant: slurry
options: {analyzer: late, analyzer_delay: 15m, analyzer_delay_max: 60m}
lead_in: 10m
duration: 24h

override:
  tags:
    mw:        {analyzer: {cycle: 5m, delay: 30m, stale_after: 1h}}
    comonomer: {analyzer: {cycle: 5m, delay: 30m, stale_after: 1h}}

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
  # A lasting swing would add to this.
  - {run: mpc, score: relative_iae, of: [mw, comonomer], relative_to: pid, at_most: 1}
  - {run: mpc, score: fallbacks, at_most: 0}
