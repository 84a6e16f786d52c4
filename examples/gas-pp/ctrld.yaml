# A polypropylene fluidized bed over OPC UA. Four PI loops hold temperature, pressure and the gas;
# an MPC on a hybrid model, one for each product, moves the catalyst to hold production.
#
#   ctrld plant gas-pp --speed 60
#   ctrld run ctrld.yaml --speed 60
version: 1
scan: 5s

devices:
  dcs:
    opcua: opc.tcp://127.0.0.1:4840
    security: none            # the simulated plant offers nothing else
    heartbeat: dcs_alive

tags:
  production:  {device: dcs, address: "nsu=urn:ctrld:plant;s=production", range: [0, 50], unit: t/h}
  temperature: {device: dcs, address: "nsu=urn:ctrld:plant;s=temperature", range: [320, 380], unit: K}
  pressure:    {device: dcs, address: "nsu=urn:ctrld:plant;s=pressure", range: [0, 50], unit: bar}
  product:     {device: dcs, address: "nsu=urn:ctrld:plant;s=product", range: [1, 3]}
  # The model's copy. Unfiltered, its noise would pass through the kinetics to the catalyst.
  bed_temperature: {device: dcs, address: "nsu=urn:ctrld:plant;s=temperature", range: [320, 380], unit: K, filter: 3m}

  propylene_gas:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=propylene_gas"
    unit: mol/m³
    analyzer: {cycle: 3m, delay: 3m, counter: gas_count}
  ethylene_gas:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=ethylene_gas"
    unit: mol/m³
    analyzer: {cycle: 3m, delay: 3m, counter: gas_count}
  hydrogen_gas:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=hydrogen_gas"
    unit: mol/m³
    analyzer: {cycle: 3m, delay: 3m, counter: gas_count}
  gas_count:      {device: dcs, address: "nsu=urn:ctrld:plant;s=propylene_gas_count"}
  hydrogen_ratio: {expression: hydrogen_gas / propylene_gas, range: [0, 0.1]}
  ethylene_ratio: {expression: ethylene_gas / propylene_gas, range: [0, 0.05]}
  mfi:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=mfi"
    unit: g/10 min
    analyzer: {cycle: 2h, delay: 1h, counter: mfi_count}
  mfi_count: {device: dcs, address: "nsu=urn:ctrld:plant;s=mfi_count"}

  # Setpoints of the plant's own loops. They have no safe value: left alone, they stay.
  catalyst:  {device: dcs, address: "nsu=urn:ctrld:plant;s=catalyst", range: [0, 12], unit: kg/h}
  propylene: {device: dcs, address: "nsu=urn:ctrld:plant;s=propylene", range: [0, 60000], unit: kg/h}
  ethylene:  {device: dcs, address: "nsu=urn:ctrld:plant;s=ethylene", range: [0, 3000], unit: kg/h}
  hydrogen:  {device: dcs, address: "nsu=urn:ctrld:plant;s=hydrogen", range: [0, 40], unit: kg/h}
  cooler:    {device: dcs, address: "nsu=urn:ctrld:plant;s=cooler", range: [308, 348], unit: K}
  dcs_alive: {device: dcs, address: "nsu=urn:ctrld:plant;s=heartbeat"}

loops:
  # The MPC's fallback, and the baseline in the scenarios.
  production:
    {period: 20s, pv: production, output: catalyst, setpoint: 30, max_move: 2, pid: {gain: 1.5, integral: 30m, anti_windup: conditional}}
  # These four always run. The ratios' setpoints are the product's recipe.
  temperature:
    {period: 20s, pv: temperature, output: cooler, setpoint: 342, pid: {gain: 4, integral: 5m, anti_windup: conditional}}
  pressure:
    {period: 20s, pv: pressure, output: propylene, setpoint: 30, pid: {gain: 15000, integral: 20m, anti_windup: conditional}}
  hydrogen:
    {pv: hydrogen_ratio, output: hydrogen, setpoint: 0.015, pid: {gain: 3000, integral: 1h, anti_windup: conditional}}
  ethylene:
    {pv: ethylene_ratio, output: ethylene, setpoint: 0, pid: {gain: 60000, integral: 15m, anti_windup: conditional}}

controllers:
  reactor:
    period: 20s
    mode: active
    mpc:
      model: reactor.model.json
      horizon: 20
      move_at: [0, 1, 2, 4, 8]
      iterations: 1
    # A poison kills sites, and is taken for a loss of catalyst. Moves are cheap, so that
    # setpoints are followed hard; the slow filter keeps the noise out of them.
    cv:
      production: {setpoint: 30, response: 1m, noise: 0.15, drift: 0.06, load_at: catalyst}
    mv:
      catalyst: {max_move: 2, move_weight: 0.0006}
