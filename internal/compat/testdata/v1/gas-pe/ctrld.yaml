# Bed A of the gas-phase polyethylene plant over OPC UA, after Abbasi et al.: a hybrid
# of ANFIS and PI holds the temperature, and ANFIS the melt flow index.
#
#   ctrld plant gas-pe --speed 10
#   ctrld run ctrld.yaml --speed 10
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
    analyzer: {cycle: 1m, counter: mfi_count}
  mfi_count:   {device: dcs, address: "nsu=urn:ctrld:plant;s=mfi_count"}
  water_valve: {device: dcs, address: "nsu=urn:ctrld:plant;s=water_valve", range: [0, 100], unit: "%"}
  hydrogen:    {device: dcs, address: "nsu=urn:ctrld:plant;s=hydrogen", range: [0, 20], unit: mol %}
  dcs_alive:   {device: dcs, address: "nsu=urn:ctrld:plant;s=heartbeat"}

# The fallback, and the baseline in the scenarios.
loops:
  temperature: {pv: temperature, output: water_valve, setpoint: 346, pid: {gain: -8, integral: 350s, anti_windup: conditional}}
  mfi:         {pv: mfi, output: hydrogen, setpoint: 1, pid: {gain: 100, integral: 1500s, anti_windup: conditional}}

controllers:
  bed:
    mode: active
    anfis:
      rules: temperature.rules.json
      integral: 300s
      filter: 10s
      hybrid: {band: 0.2, dwell: 10m, pid: {gain: -8, integral: 350s, anti_windup: conditional}}
    cv: {temperature: {setpoint: 346, trip: [330, 370]}}
    mv: {water_valve: {limits: [0, 100]}}
  grade:
    period: 1m
    mode: active
    anfis: {rules: mfi.rules.json, integral: 1000s, anti_windup: conditional}
    cv: {mfi: {setpoint: 1}}
    mv: {hydrogen: {limits: [0, 20]}}
