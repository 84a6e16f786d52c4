# A grade change run from the DCS's screens, through a valve in manual and a lost link.
version: 1
config: ../dcs.yaml
plant: slurry
dcs: true
duration: 12h

events:
  - {at: 1m, operator: {apc_request: on}}
  - {at: 15m, operator: {mw_apc_sp: 106994, comonomer_apc_sp: 0.9234}}
  - {at: 1h, operator: {hexane_target_mode: man}}
  - {at: 2h, operator: {hexane_target_mode: rcas}}
  # The DCS sheds, and holds the flows until the operator asks again.
  - {at: 3h, fault: {link: loss}}
  - {at: 3h5m, fault: {link: none}}
  - {at: 3h20m, operator: {apc_request: on}}

runs:
  mpc:

expect:
  - {run: mpc, score: final, of: [mw], at_least: 105900, at_most: 108100}
  - {run: mpc, score: fallbacks, at_least: 1, at_most: 1}
