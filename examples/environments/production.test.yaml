policy: policy.yaml
data: production.yaml
cases:
  - name: in production nobody may debug
    request: { url: /debug/heap, source: 10.2.3.4 }
    expect: { status: 403, rule: debug }
  - name: a token from staging is worth nothing
    request: { url: /orders }
    filters: { users: { claims: { iss: "https://id.staging.example.com" } } }
    expect: { status: 401 }
  - name: one from production gets in
    request: { url: /orders }
    filters: { users: { claims: { iss: "https://id.example.com" } } }
    expect: { decision: allow }
