policy: policy.yaml
cases:
  - name: a user with the scope
    request: { url: /orders }
    filters: { users: { claims: { sub: alice, scope: "orders:read" } } }
    expect: { decision: allow, headers: { x-user: alice } }
  - name: a user without the scope
    request: { url: /orders }
    filters: { users: { claims: { sub: bob } } }
    expect: { status: 403 }
  - name: a token for another site
    request: { url: /orders }
    filters: { users: { claims: { sub: alice, scope: "orders:read", aud: blog } } }
    expect: { status: 401 }
  - name: a robot, by the name of its key
    request: { url: /orders }
    filters: { robots: { key: reports } }
    expect: { decision: allow, headers: { x-user: reports } }
  - name: no credential
    request: { url: /orders, headers: { x-user: alice } }
    expect: { status: 401 }
