version: 1
config: dcs.yaml
plant: slurry
dcs: true
duration: 1h

events:
  - {at: 1m, operator: {apc_request: on}}

repeat:
  seeds: [1, 2]
