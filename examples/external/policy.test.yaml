policy: policy.yaml
cases:
  - name: the service allows, and names the plan
    request: { url: /orders, headers: { x-tenant: acme, x-plan: forged } }
    filters: { billing: { headers: { x-plan: gold } } }
    expect: { decision: allow, headers: { x-plan: gold } }
  - name: the service's denial is relayed
    request: { url: /orders }
    filters: { billing: { status: 402 } }
    expect: { status: 402, reason: filter_denied }
  - name: nobody gets in while the service is down
    request: { url: /orders }
    filters: { billing: { unavailable: true } }
    expect: { status: 403, reason: filter_error }
