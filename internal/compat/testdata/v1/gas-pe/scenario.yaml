version: 1
config: ctrld.yaml
plant: gas-pe
duration: 1h

events:
  - {at: 1m, setpoint: {temperature: 350}}

runs:
  anfis:

expect:
  - {score: fallbacks, at_most: 0}
