policy: policy.yaml
cases:
  - name: in staging the office may debug
    request: { url: /debug/heap, source: 10.2.3.4 }
    filters: { users: { claims: { iss: "https://id.staging.example.com" } } }
    expect: { decision: allow }
  - name: nobody outside the office may debug
    request: { url: /debug/heap, source: 192.0.2.7 }
    expect: { status: 403, rule: debug }
