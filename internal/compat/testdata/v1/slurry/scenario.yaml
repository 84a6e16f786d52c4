version: 1
config: ctrld.yaml
plant: slurry
options: {analyzer: late}
duration: 2h

events:
  - {at: 5m, setpoint: {mw: 106994}}
  - {at: 1h, lab: {mw: {value: 120000, sampled_at: 20m}}}

runs:
  mpc:
