# Two tanks in cascade. Part of what spills over the upper one falls into the lower.
# Each level is on a scale that reads 10 at the rim.
version: 1
time_unit: 1s
step: 4s

inputs:
  pump: {unit: V, range: [0, 7]}

parameters:
  k_pump: {value: 0.05, min: 0, fit: true}
  dead: {value: 0, unit: V, min: -3, max: 3, fit: true}
  k_upper: {value: 0.15, min: 0, fit: true}
  power: {value: 0.5, min: 0.2, max: 2, fit: true}
  k_in: {value: 0.15, min: 0, fit: true}
  caught: {value: 0.5, min: 0, fit: true}
  k_lower: {value: 0.05, min: 0, fit: true}
  zero: {value: 0, unit: V, min: -5, max: 5, fit: true}
  weir: 2

terms:
  drain: (upper / 10) ^ power
  spill: weir * max(upper - 10, 0)

states:
  upper: {initial: 5, min: 0, rate: k_pump * (pump - dead) - k_upper * drain - spill}
  lower: {initial: 5, max: 10, rate: k_in * drain + caught * spill - k_lower * sqrt(lower - zero)}

outputs:
  level: {value: lower, unit: V}
