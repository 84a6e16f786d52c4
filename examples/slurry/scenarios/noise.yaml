# The grade change of s2-late with noise on every instrument. It ends within one sigma of the analyzer.
version: 1
config: ../ctrld.yaml
plant: slurry
options: {analyzer: late}
lead_in: 10m
duration: 24h
noise: true

events:
  - {at: 0s, setpoint: {mw: 106994, comonomer: 0.9234}}

runs:
  pid:
    override: {controllers: {reactor: {mode: off}}}
  mpc:

expect:
  - {run: mpc, score: final, of: [mw], at_least: 105920, at_most: 108060}
  - {run: mpc, score: final, of: [comonomer], at_least: 0.9095, at_most: 0.9373}
  - {run: mpc, score: final, of: [production], at_least: 7.354, at_most: 7.654}
  # A lasting swing would add to this.
  - {run: mpc, score: relative_iae, of: [mw, comonomer], relative_to: pid, at_most: 1}
  - {run: mpc, score: fallbacks, at_most: 0}
