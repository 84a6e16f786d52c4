# Bed A with an online rheometer, whose results are 10 minutes old: a neural MPC moves
# hydrogen for the melt index, and a PI loop holds the temperature. The model also reads
# the gas chromatograph's ethylene, as a measured disturbance.
#
#   ctrld plant gas-pe --set analyzer=rheometer --speed 10
#   ctrld run rheometer.yaml --speed 10
version: 1
scan: 1s

devices:
  dcs:
    opcua: opc.tcp://127.0.0.1:4840
    security: none            # the simulated plant offers nothing else
    heartbeat: dcs_alive

tags:
  temperature: {device: dcs, address: "nsu=urn:ctrld:plant;s=temperature", range: [300, 400], unit: K}
  mfi:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=mfi"
    range: [0, 5]
    unit: g/10 min
    analyzer: {cycle: 5m, delay: 10m, counter: mfi_count}
  mfi_count:   {device: dcs, address: "nsu=urn:ctrld:plant;s=mfi_count"}
  inlet_ethylene: {device: dcs, address: "nsu=urn:ctrld:plant;s=inlet_ethylene", range: [0, 60], unit: mol %}
  water_valve: {device: dcs, address: "nsu=urn:ctrld:plant;s=water_valve", range: [0, 100], unit: "%"}
  hydrogen:    {device: dcs, address: "nsu=urn:ctrld:plant;s=hydrogen", range: [0, 20], unit: mol %}
  dcs_alive:   {device: dcs, address: "nsu=urn:ctrld:plant;s=heartbeat"}

# The mfi loop is the fallback, and the baseline in the scenarios.
loops:
  temperature: {pv: temperature, output: water_valve, setpoint: 346, pid: {gain: -8, integral: 350s, anti_windup: conditional}}
  mfi:         {pv: mfi, output: hydrogen, setpoint: 1, pid: {gain: 25, integral: 5000s, anti_windup: conditional}}

controllers:
  grade:
    period: 5m
    mode: active
    mpc: {model: rheometer.model.json, horizon: 24, moves: 6}
    cv:
      mfi: {setpoint: 1, weight: 100, noise: 0.02, drift: 0.007}
    mv:
      hydrogen: {move_weight: 0.15}
