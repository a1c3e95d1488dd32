policy: policy.yaml
cases:
  - name: an ordinary client
    request: { url: /, source: 10.1.0.5, headers: { x-forwarded-for: 192.0.2.7 } }
    expect: { decision: allow }
  - name: a blocked client
    request: { url: /, source: 10.1.0.5, headers: { x-forwarded-for: 203.0.113.9 } }
    expect: { status: 403, rule: blocked }
  - name: a blocked client that sends a header of its own
    request: { url: /, source: 10.1.0.5, headers: { x-forwarded-for: "192.0.2.7, 203.0.113.9" } }
    expect: { status: 403 }
  - name: a blocked client that goes round the load balancer
    request: { url: /, source: 198.51.100.7, headers: { x-forwarded-for: 192.0.2.7 } }
    expect: { status: 403 }
