# The slurry reactor behind a DCS. ctrld moves the remote setpoints of eight flow
# loops while the operator's request is on, and takes its targets from the DCS.
#
#   ctrld plant slurry --dcs --speed 60
#   ctrld run dcs.yaml --speed 60
#
# Then, as the operator, write true to apc_request with any OPC UA client.
# scenarios/dcs.yaml plays a whole shift.
version: 1
scan: 5s

devices:
  dcs:
    opcua: opc.tcp://127.0.0.1:4840
    security: none            # the simulated plant offers nothing else
    heartbeat: dcs_alive
    handshake: {echo: dcs_echo, request: apc_request, ready: apc_ready, permit: apc_permit}

tags:
  temperature: {device: dcs, address: "nsu=urn:ctrld:plant;s=temperature", range: [60, 110], unit: °C}
  production:  {device: dcs, address: "nsu=urn:ctrld:plant;s=production", range: [0, 12], unit: t/h}
  pressure:    {device: dcs, address: "nsu=urn:ctrld:plant;s=pressure", range: [0, 20], unit: bar}
  mw:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=mw"
    range: [60000, 180000]
    unit: g/mol
    analyzer: {cycle: 5m, delay: 30m, counter: mw_count}
  comonomer:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=comonomer"
    range: [0.4, 1.4]
    unit: mol %
    analyzer: {cycle: 5m, delay: 30m, counter: comonomer_count}
  mw_count:        {device: dcs, address: "nsu=urn:ctrld:plant;s=mw_count"}
  comonomer_count: {device: dcs, address: "nsu=urn:ctrld:plant;s=comonomer_count"}

  # The handshake, and what the operator sees and enters.
  dcs_alive:            {device: dcs, address: "nsu=urn:ctrld:plant;s=heartbeat"}
  dcs_echo:             {device: dcs, address: "nsu=urn:ctrld:plant;s=heartbeat_echo"}
  apc_request:          {device: dcs, address: "nsu=urn:ctrld:plant;s=apc_request"}
  apc_ready:            {device: dcs, address: "nsu=urn:ctrld:plant;s=apc_ready"}
  apc_permit:           {device: dcs, address: "nsu=urn:ctrld:plant;s=apc_permit"}
  apc_state:            {device: dcs, address: "nsu=urn:ctrld:plant;s=apc_state"}
  apc_reason:           {device: dcs, address: "nsu=urn:ctrld:plant;s=apc_reason"}
  mw_apc_sp:            {device: dcs, address: "nsu=urn:ctrld:plant;s=mw_apc_sp"}
  mw_prediction:        {device: dcs, address: "nsu=urn:ctrld:plant;s=mw_prediction"}
  comonomer_apc_sp:     {device: dcs, address: "nsu=urn:ctrld:plant;s=comonomer_apc_sp"}
  comonomer_prediction: {device: dcs, address: "nsu=urn:ctrld:plant;s=comonomer_prediction"}

  # Each flow loop: its remote setpoint, then its status. Mode 2 is remote cascade.
  ethylene:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=ethylene"
    range: [6000, 9000]
    unit: kg/h
    remote:
      in_cascade: ethylene_mode == 2
      read_back: ethylene_sp
      high_limited: ethylene_high_limited
      low_limited: ethylene_low_limited
      init_request: ethylene_init_request
      init_ack: ethylene_init_ack
  ethylene_mode:         {device: dcs, address: "nsu=urn:ctrld:plant;s=ethylene_mode"}
  ethylene_sp:           {device: dcs, address: "nsu=urn:ctrld:plant;s=ethylene_sp"}
  ethylene_high_limited: {device: dcs, address: "nsu=urn:ctrld:plant;s=ethylene_high_limited"}
  ethylene_low_limited:  {device: dcs, address: "nsu=urn:ctrld:plant;s=ethylene_low_limited"}
  ethylene_init_request: {device: dcs, address: "nsu=urn:ctrld:plant;s=ethylene_init_request"}
  ethylene_init_ack:     {device: dcs, address: "nsu=urn:ctrld:plant;s=ethylene_init_ack"}

  hexane:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=hexane"
    range: [12800, 19200]
    unit: kg/h
    remote:
      in_cascade: hexane_mode == 2
      read_back: hexane_sp
      high_limited: hexane_high_limited
      low_limited: hexane_low_limited
      init_request: hexane_init_request
      init_ack: hexane_init_ack
  hexane_mode:         {device: dcs, address: "nsu=urn:ctrld:plant;s=hexane_mode"}
  hexane_sp:           {device: dcs, address: "nsu=urn:ctrld:plant;s=hexane_sp"}
  hexane_high_limited: {device: dcs, address: "nsu=urn:ctrld:plant;s=hexane_high_limited"}
  hexane_low_limited:  {device: dcs, address: "nsu=urn:ctrld:plant;s=hexane_low_limited"}
  hexane_init_request: {device: dcs, address: "nsu=urn:ctrld:plant;s=hexane_init_request"}
  hexane_init_ack:     {device: dcs, address: "nsu=urn:ctrld:plant;s=hexane_init_ack"}

  butene:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=butene"
    range: [60, 240]
    unit: kg/h
    remote:
      in_cascade: butene_mode == 2
      read_back: butene_sp
      high_limited: butene_high_limited
      low_limited: butene_low_limited
      init_request: butene_init_request
      init_ack: butene_init_ack
  butene_mode:         {device: dcs, address: "nsu=urn:ctrld:plant;s=butene_mode"}
  butene_sp:           {device: dcs, address: "nsu=urn:ctrld:plant;s=butene_sp"}
  butene_high_limited: {device: dcs, address: "nsu=urn:ctrld:plant;s=butene_high_limited"}
  butene_low_limited:  {device: dcs, address: "nsu=urn:ctrld:plant;s=butene_low_limited"}
  butene_init_request: {device: dcs, address: "nsu=urn:ctrld:plant;s=butene_init_request"}
  butene_init_ack:     {device: dcs, address: "nsu=urn:ctrld:plant;s=butene_init_ack"}

  hydrogen:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=hydrogen"
    range: [4, 16]
    unit: kg/h
    remote:
      in_cascade: hydrogen_mode == 2
      read_back: hydrogen_sp
      high_limited: hydrogen_high_limited
      low_limited: hydrogen_low_limited
      init_request: hydrogen_init_request
      init_ack: hydrogen_init_ack
  hydrogen_mode:         {device: dcs, address: "nsu=urn:ctrld:plant;s=hydrogen_mode"}
  hydrogen_sp:           {device: dcs, address: "nsu=urn:ctrld:plant;s=hydrogen_sp"}
  hydrogen_high_limited: {device: dcs, address: "nsu=urn:ctrld:plant;s=hydrogen_high_limited"}
  hydrogen_low_limited:  {device: dcs, address: "nsu=urn:ctrld:plant;s=hydrogen_low_limited"}
  hydrogen_init_request: {device: dcs, address: "nsu=urn:ctrld:plant;s=hydrogen_init_request"}
  hydrogen_init_ack:     {device: dcs, address: "nsu=urn:ctrld:plant;s=hydrogen_init_ack"}

  catalyst:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=catalyst"
    range: [0.03, 0.12]
    unit: kg/h
    remote:
      in_cascade: catalyst_mode == 2
      read_back: catalyst_sp
      high_limited: catalyst_high_limited
      low_limited: catalyst_low_limited
      init_request: catalyst_init_request
      init_ack: catalyst_init_ack
  catalyst_mode:         {device: dcs, address: "nsu=urn:ctrld:plant;s=catalyst_mode"}
  catalyst_sp:           {device: dcs, address: "nsu=urn:ctrld:plant;s=catalyst_sp"}
  catalyst_high_limited: {device: dcs, address: "nsu=urn:ctrld:plant;s=catalyst_high_limited"}
  catalyst_low_limited:  {device: dcs, address: "nsu=urn:ctrld:plant;s=catalyst_low_limited"}
  catalyst_init_request: {device: dcs, address: "nsu=urn:ctrld:plant;s=catalyst_init_request"}
  catalyst_init_ack:     {device: dcs, address: "nsu=urn:ctrld:plant;s=catalyst_init_ack"}

  cocatalyst:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=cocatalyst"
    range: [0.08, 0.32]
    unit: kg/h
    remote:
      in_cascade: cocatalyst_mode == 2
      read_back: cocatalyst_sp
      high_limited: cocatalyst_high_limited
      low_limited: cocatalyst_low_limited
      init_request: cocatalyst_init_request
      init_ack: cocatalyst_init_ack
  cocatalyst_mode:         {device: dcs, address: "nsu=urn:ctrld:plant;s=cocatalyst_mode"}
  cocatalyst_sp:           {device: dcs, address: "nsu=urn:ctrld:plant;s=cocatalyst_sp"}
  cocatalyst_high_limited: {device: dcs, address: "nsu=urn:ctrld:plant;s=cocatalyst_high_limited"}
  cocatalyst_low_limited:  {device: dcs, address: "nsu=urn:ctrld:plant;s=cocatalyst_low_limited"}
  cocatalyst_init_request: {device: dcs, address: "nsu=urn:ctrld:plant;s=cocatalyst_init_request"}
  cocatalyst_init_ack:     {device: dcs, address: "nsu=urn:ctrld:plant;s=cocatalyst_init_ack"}

  jacket_water:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=jacket_water"
    range: [60000, 240000]
    unit: kg/h
    remote:
      in_cascade: jacket_water_mode == 2
      read_back: jacket_water_sp
      high_limited: jacket_water_high_limited
      low_limited: jacket_water_low_limited
      init_request: jacket_water_init_request
      init_ack: jacket_water_init_ack
  jacket_water_mode:         {device: dcs, address: "nsu=urn:ctrld:plant;s=jacket_water_mode"}
  jacket_water_sp:           {device: dcs, address: "nsu=urn:ctrld:plant;s=jacket_water_sp"}
  jacket_water_high_limited: {device: dcs, address: "nsu=urn:ctrld:plant;s=jacket_water_high_limited"}
  jacket_water_low_limited:  {device: dcs, address: "nsu=urn:ctrld:plant;s=jacket_water_low_limited"}
  jacket_water_init_request: {device: dcs, address: "nsu=urn:ctrld:plant;s=jacket_water_init_request"}
  jacket_water_init_ack:     {device: dcs, address: "nsu=urn:ctrld:plant;s=jacket_water_init_ack"}

  exchanger_water:
    device: dcs
    address: "nsu=urn:ctrld:plant;s=exchanger_water"
    range: [24000, 96000]
    unit: kg/h
    remote:
      in_cascade: exchanger_water_mode == 2
      read_back: exchanger_water_sp
      high_limited: exchanger_water_high_limited
      low_limited: exchanger_water_low_limited
      init_request: exchanger_water_init_request
      init_ack: exchanger_water_init_ack
  exchanger_water_mode:         {device: dcs, address: "nsu=urn:ctrld:plant;s=exchanger_water_mode"}
  exchanger_water_sp:           {device: dcs, address: "nsu=urn:ctrld:plant;s=exchanger_water_sp"}
  exchanger_water_high_limited: {device: dcs, address: "nsu=urn:ctrld:plant;s=exchanger_water_high_limited"}
  exchanger_water_low_limited:  {device: dcs, address: "nsu=urn:ctrld:plant;s=exchanger_water_low_limited"}
  exchanger_water_init_request: {device: dcs, address: "nsu=urn:ctrld:plant;s=exchanger_water_init_request"}
  exchanger_water_init_ack:     {device: dcs, address: "nsu=urn:ctrld:plant;s=exchanger_water_init_ack"}

# The fallback. A loop on an analyzer acts once per result.
loops:
  jacket:
    {period: 5m, pv: temperature, output: jacket_water, setpoint: 84.6, pid: {gain: -10638, integral: 10m}}
  exchanger:
    {period: 5m, pv: temperature, output: exchanger_water, setpoint: 84.6, pid: {gain: -4255, integral: 10m}}
  mw:
    {pv: mw, output: catalyst, setpoint: 122000, pid: {gain: -1.414e-6, integral: 170m}}
  comonomer:
    {pv: comonomer, output: butene, setpoint: 0.8638, pid: {gain: 121.6, integral: 60m}}

controllers:
  reactor:
    period: 5m
    mode: active
    publish: {state: apc_state, reason: apc_reason}
    mpc:
      model: reactor.model.json
      horizon: 20
      moves: 5
    cv:
      temperature: {setpoint: 84.6, weight: 10, trip: [70, 98]}
      mw:          {setpoint: 122000, weight: 15, bind: {setpoint: mw_apc_sp}, publish: {prediction: mw_prediction}}
      comonomer:   {setpoint: 0.8638, weight: 10, bind: {setpoint: comonomer_apc_sp}, publish: {prediction: comonomer_prediction}}
      production:  {setpoint: 7.504, weight: 10}
    # The limits keep each MV within the step test that the model was fitted to.
    mv:
      ethylene:        {move_weight: 0.5, limits: [6750, 8250]}
      hexane:          {move_weight: 0.2}
      butene:          {move_weight: 0.05}
      hydrogen:        {move_weight: 0.05, limits: [6, 16]}
      catalyst:        {move_weight: 0.05, limits: [0.056, 0.12]}
      cocatalyst:      {move_weight: 50}      # it has almost no effect
      jacket_water:    {move_weight: 0.05, limits: [67500, 202500]}
      exchanger_water: {move_weight: 0.05, limits: [27000, 81000]}
