# celgate run examples/transfers &
# curl -i -H 'x-api-key: example-key' --json '{"from": "alice", "amount": 20}' http://127.0.0.1:10000/transfers
filters:
  customers:
    apiKey:
      keys:
        alice: { sha256: c018c41c1afaf2c0b66c64f97d0ee135657b699ad260f299234cd40a5d625e0e }
authenticate: [customers]
rules:
  - name: own-account
    match: POST /transfers
    expr: request.json.from == auth.subject && request.json.amount <= 1000
    action: allow
