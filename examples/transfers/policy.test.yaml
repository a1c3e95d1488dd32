policy: policy.yaml
cases:
  - name: from one's own account
    request: { url: /transfers, json: { from: alice, amount: 1000 } }
    filters: { customers: { key: alice } }
    expect: { decision: allow }
  - name: from another's account
    request: { url: /transfers, json: { from: bob, amount: 1 } }
    filters: { customers: { key: alice } }
    expect: { status: 403 }
  - name: with a second key, which a server in Go would take for the first
    request: { url: /transfers, json: { from: alice, From: bob, amount: 1 } }
    filters: { customers: { key: alice } }
    expect: { status: 400, reason: malformed_body }
