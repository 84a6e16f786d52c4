# Bed B under two neural MPCs: gas velocity holds the temperature, and catalyst the molecular
# weight. Each reads the other's MV as a disturbance, and follows the other's plan for it.
#
#   ctrld plant gas-pe --set bed=b --speed 10
#   ctrld run bed-b.yaml --speed 10
version: 1
scan: 1s

devices:
  dcs:
    opcua: opc.tcp://127.0.0.1:4840
    security: none            # the simulated plant offers nothing else
    heartbeat: dcs_alive

tags:
  # The filter lets an MPC that runs every 10 s use the readings in between. Its model includes this lag.
  temperature: {device: dcs, address: "nsu=urn:ctrld:plant;s=temperature", range: [300, 400], unit: K, filter: 8s}
  mw:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=mw"
    range: [80000, 130000]
    unit: g/mol
    analyzer: {cycle: 1m, counter: mw_count}
  mw_count:  {device: dcs, address: "nsu=urn:ctrld:plant;s=mw_count"}
  velocity:  {device: dcs, address: "nsu=urn:ctrld:plant;s=velocity", range: [0.3, 0.75], unit: m/s}
  catalyst:  {device: dcs, address: "nsu=urn:ctrld:plant;s=catalyst", range: [3.6, 10.8], unit: kg/h}
  dcs_alive: {device: dcs, address: "nsu=urn:ctrld:plant;s=heartbeat"}

# The fallback, and the baseline in the scenarios.
loops:
  temperature: {pv: temperature, output: velocity, setpoint: 345.8126, pid: {gain: -0.1, integral: 250s, anti_windup: conditional}}
  mw:          {pv: mw, output: catalyst, setpoint: 105403.5, pid: {gain: -0.012, integral: 5000s, anti_windup: conditional}}

controllers:
  cooling:
    period: 10s
    mode: active
    mpc: {model: bed-b.model.json, horizon: 15, moves: 4, iterations: 2}
    cv:
      temperature: {setpoint: 345.8126, weight: 100, trip: [325, 375], response: 20s, noise: 0.05, drift: 0.18}
    mv:
      velocity: {move_weight: 0.02}
  grade:
    period: 1m
    mode: active
    mpc: {model: bed-b-mw.model.json, horizon: 60, move_at: [0, 3, 10, 25], iterations: 2}
    cv:
      mw: {setpoint: 105403.5, weight: 1000, noise: 10, drift: 20}
    mv:
      catalyst: {move_weight: 0.5}
