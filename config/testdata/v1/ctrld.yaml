# A version 1 configuration. It must keep loading, with the same meaning.
version: 1
scan: 100ms
listen: localhost:9700
state_dir: var

devices:
  plc: {modbus: "tcp://127.0.0.1:1502", unit: 3, timeout: 250ms, heartbeat: alive}
  dcs: {opcua: "opc.tcp://127.0.0.1:4840", security: none}

tags:
  core:    {device: plc, address: 30001, raw: [0, 4095], range: [0, 150], unit: °C}
  jacket:  {device: plc, address: "input:1", type: int16, range: [0, 160]}
  steam:   {device: plc, address: 40001, type: float32, order: CDAB, range: [0, 100], safe: 0, safe_after: 2s, max_rate: 10}
  alive:   {device: plc, address: "holding:2"}
  stirrer: {device: plc, address: 00017}
  feed:    {device: dcs, address: "ns=2;s=FI1", range: [0, 20], stale_after: 1min}
  purity:  {device: dcs, address: "ns=2;s=AI2", range: [80, 100], analyzer: {cycle: 10min, delay: 4min, counter: results}}
  results: {device: dcs, address: "ns=2;i=7"}
  reflux:  {device: dcs, address: "ns=2;s=FC3", range: [0, 50]}

loops:
  outer:
    period: 1s
    pv: core
    cascade: inner
    setpoint: 95
    setpoint_rate: 0.5
    pid: {gain: 2, integral: 5min, derivative: 16s, setpoint_weight: 0.7}
    feedforward: {tag: feed, gain: 0.3, lead: 5s, lag: 20s}
  inner: {mode: manual, pv: jacket, output: steam, limits: [0, 80], max_move: 4, pid: {gain: 3}}

controllers:
  column:
    period: 30s
    mode: off
    return_after: 3
    mpc:
      horizon: 20
      model:
        transfer:
          purity:
            feed: {gain: -0.1, lag: 3min, lag2: 1min, lead: 30s}
            reflux: {gain: 0.2, lag: 6min, delay: 1min}
          pressure:
            vent: {gain: -1e-3, integrating: true}
    cv:
      purity: {setpoint: 96, limits: [94, 99], trip: [90, 100], weight: 4, response: 2min}
    mv:
      reflux:
  kettle:
    mode: active
    gmv: {model: kettle.model.json, q: 0.4, self_tune: {dead_zone: 0.05}}
    cv: {core: {setpoint: 95}}
    mv: {steam: {limits: [0, 90], max_move: 5, move_weight: 0}}
