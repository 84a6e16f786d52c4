# The paper's grade change with late results, under the paper's scheme and under ours.
# The paper scales by nominal values and ctrld by ranges, so its CV weight of 20 and its move
# weights of 0.1 and 0.5 are multiplied by (range / nominal)². Its alpha of 0.5 is a response of 7m13s.
version: 1
config: ../ctrld.yaml
plant: slurry
options: {analyzer: late}
lead_in: 10m
duration: 24h

events:
  - {at: 0s, setpoint: {temperature: 90.44, mw: 106994, comonomer: 0.9234}}

runs:
  standard:
    override:
      controllers:
        reactor:
          mpc: {estimator: bias, horizon: 10, moves: 2}
          cv:
            temperature: {weight: 6.99, response: 7m13s}
            mw:          {weight: 19.3, response: 7m13s}
            comonomer:   {weight: 26.8, response: 7m13s}
            production:  {weight: 51.1, response: 7m13s}
          mv:
            ethylene:        {move_weight: 0.016}
            hexane:          {move_weight: 0.016}
            butene:          {move_weight: 0.144}
            hydrogen:        {move_weight: 0.144}
            catalyst:        {move_weight: 0.144}
            cocatalyst:      {move_weight: 0.144}
            jacket_water:    {move_weight: 0.144}
            exchanger_water: {move_weight: 0.144}
  long:
    override:
      controllers:
        reactor:
          mpc: {estimator: bias, horizon: 70, moves: 2}
          cv:
            temperature: {weight: 6.99, response: 7m13s}
            mw:          {weight: 19.3, response: 7m13s}
            comonomer:   {weight: 26.8, response: 7m13s}
            production:  {weight: 51.1, response: 7m13s}
          mv:
            ethylene:        {move_weight: 0.08}
            hexane:          {move_weight: 0.08}
            butene:          {move_weight: 0.72}
            hydrogen:        {move_weight: 0.72}
            catalyst:        {move_weight: 0.72}
            cocatalyst:      {move_weight: 0.72}
            jacket_water:    {move_weight: 0.72}
            exchanger_water: {move_weight: 0.72}
  mpc:

expect:
  - {run: mpc, score: relative_iae, of: [mw, comonomer], relative_to: standard, at_most: 1}
  - {run: mpc, score: relative_iae, of: [mw, comonomer], relative_to: long, at_most: 1}
