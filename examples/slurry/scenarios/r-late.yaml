# The paper's upset, which no instrument announces: the monomer feed warms by 6 K and the hexane by 12 K.
# The analyzer reports every 5 minutes, 30 minutes late.
version: 1
config: ../ctrld.yaml
plant: slurry
options: {analyzer: late}
lead_in: 10m
duration: 24h

events:
  - {at: 0s, set: {monomer_temperature: 36, hexane_temperature: 52}}

runs:
  pid:
    override: {controllers: {reactor: {mode: off}}}
  mpc:

expect:
  - {run: mpc, score: relative_iae, of: [mw, comonomer], relative_to: pid, at_most: 1}
  - {run: mpc, score: final, of: [production], at_least: 7.354, at_most: 7.654}
  - {run: mpc, score: fallbacks, at_most: 0}
