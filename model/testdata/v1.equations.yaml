version: 1
time_unit: 1m
step: 5s

inputs:
  feed: {unit: m3/min, range: [0, 2], nominal: 0.8}
  valve: {range: [0.5, 1.5]}

parameters:
  area: {value: 2, unit: m2}
  k: {value: 0.5, min: 0, max: 3, fit: true, std_error: 0.01}

terms:
  outflow: k * valve * sqrt(h)

nets:
  leak: {inputs: {h: [0, 4], feed: [0, 2]}, range: [0, 0.1], units: 1, weights: [0, 0.5, 0, 0.1, 1, -1, 0.25]}

states:
  h: {initial: 1, unit: m, min: 0, max: 9, rate: (feed - outflow - leak) / area}
  sensed: {initial: 1, rate: (h - sensed) * 600}

outputs:
  level: {value: sensed, unit: m, scores: {free_run: 0.02, one_step: 0.01}}
  flow: {value: "max(outflow, 0)"}
