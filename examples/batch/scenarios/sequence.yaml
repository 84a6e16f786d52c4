# A whole batch from cold: heat up, charge, hold and cool. The hold is 10 minutes short
# of the recipe's 152, since the mixture goes on reacting as it cools.
version: 1
config: ../ctrld.yaml
plant: batch
options: {temperature: 21}
override:
  loops: {heating: {setpoint: 21}}
  controllers:
    reactor:
      cv:
        temperature:
          setpoint: 21
          trip: [10, 125]
          profile:
            - {at: 25m, value: 103.8}
            - {at: 182m, value: 103.8}
            - {at: 242m, value: 50}
noise: true
duration: 280m

events:
  - {at: 40m, set: {initiator: 0.0126}}

runs:
  gmv:

expect:
  - {run: gmv, score: final, of: [conversion], at_least: 0.49, at_most: 0.51}
  - {run: gmv, score: final, of: [chain_length], at_least: 490, at_most: 510}
  - {run: gmv, score: final, of: [temperature], at_least: 49, at_most: 51}
  - {run: gmv, score: fallbacks, at_most: 0}
