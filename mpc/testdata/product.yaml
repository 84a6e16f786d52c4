version: 1
time_unit: 1s
inputs: {a: {}, b: {}}
states: {y: {initial: 1, rate: a * (b + 0.5) - y}}
outputs: {y: {}}
