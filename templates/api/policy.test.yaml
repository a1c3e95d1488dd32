policy: policy.yaml
cases:
  - name: anyone checks the health
    request: { url: /healthz }
    expect: { decision: allow }
  - name: orders need a token
    request: { url: /orders/7 }
    expect: { status: 401 }
  - name: a reader reads
    request: { url: /orders/7 }
    filters: { users: { claims: { sub: alice, scope: "orders:read" } } }
    expect: { decision: allow, headers: { x-user: alice } }
  - name: a reader cannot write
    request: { method: POST, url: /orders }
    filters: { users: { claims: { sub: alice, scope: "orders:read" } } }
    expect: { status: 403 }
  - name: a writer writes
    request: { method: POST, url: /orders }
    filters: { users: { claims: { sub: bob, scope: "orders:write" } } }
    expect: { decision: allow, rule: write-orders }
