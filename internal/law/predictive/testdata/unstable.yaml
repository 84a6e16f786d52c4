version: 1
time_unit: 1s
inputs: {u: {}}
states: {y: {initial: 0, rate: 0.1 * y + 0.0001 * y * y + 0.1 * u}}
outputs: {y: {}}
