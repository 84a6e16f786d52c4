version: 1
bank:
  input: grade
  members:
    - {product: 1, file: v1.equations.yaml}
    - {product: 2, file: v1.equations.yaml, parameters: {k: 1}}
    - {product: 5, file: v1.member.json}
