# The reduced model before any fit. The values are rough guesses, the same for every product;
# `go run ./hil/internal/remake` fits one copy per product and saves them as reactor.model.json.
version: 1
time_unit: 1h
step: 2m

inputs:
  catalyst: {unit: kg/h}
  bed_temperature: {unit: K}
  pressure: {unit: bar}
  hydrogen_ratio: {range: [0, 0.05]}
  ethylene_ratio: {range: [0, 0.02]}

parameters:
  k_activation: {value: 9, unit: 1/h, min: 1, fit: true}
  k_decay: {value: 0.8, unit: 1/h, min: 0, fit: true}
  holdup: {value: 70, unit: t, min: 5, fit: true}
  k_growth: {value: 0.3, unit: t/h per bar and mmol/m³, min: 0, fit: true}
  ethylene_reactivity: {value: 1, min: 0, fit: true}
  e_growth: {value: 30, unit: kJ/mol, min: 0, fit: true}
  inert: {value: 6, unit: bar, min: 0, max: 15, fit: true}
  lag: {value: 4, unit: min, min: 0.2, fit: true}

terms:
  # Propylene, as its pressure at 342 K. The analyzer is too noisy to give it directly.
  monomer: (pressure * 342 / bed_temperature - inert) / (1 + hydrogen_ratio + ethylene_ratio)
  arrhenius: exp(e_growth / 0.008314 * (1 / 342 - 1 / bed_temperature))
  chains: live
  made: k_growth * arrhenius * monomer * (1 + ethylene_reactivity * ethylene_ratio) * chains
  outflow: made / holdup

nets:
  live: {inputs: {active: [2, 9], hydrogen_ratio: [0.008, 0.045], bed_temperature: [339, 345]}, range: [1, 3.5], units: 2}
  vacant: {inputs: {active: [2, 9], hydrogen_ratio: [0.008, 0.045], bed_temperature: [339, 345]}, range: [0, 0.12], units: 2}

# The bed's catalyst, counted in kg of suspension.
states:
  dormant: {initial: 0.5, unit: kg, rate: catalyst - (k_activation + outflow) * dormant}
  active: {initial: 4, unit: kg, rate: k_activation * dormant - (k_decay + outflow) * active}
  shown: {initial: 30, unit: t/h, rate: 60 * (made - shown) / lag}

outputs:
  production: {value: shown, unit: t/h}
  p0: {value: vacant, unit: mmol/m³}
  y0: {value: live, unit: mmol/m³}
