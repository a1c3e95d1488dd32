policy: policy.yaml
cases:
  - request: { url: "http://localhost:10000/" }
    expect: { decision: allow, rule: front-page }
  - name: a browser is sent to the provider
    request: { url: "http://localhost:10000/orders", headers: { accept: text/html } }
    expect: { status: 303, reason: unauthenticated }
  - name: a script gets 401
    request: { url: "http://localhost:10000/orders" }
    expect: { status: 401 }
  - name: an admin
    request: { url: "http://localhost:10000/admin" }
    filters: { sso: { claims: { sub: alice, email: alice@example.com, groups: [staff, admins] } } }
    expect: { decision: allow, headers: { x-user: alice@example.com } }
  - name: other staff
    request: { url: "http://localhost:10000/admin" }
    filters: { sso: { claims: { sub: bob, email: bob@example.com, groups: [staff] } } }
    expect: { status: 403, rule: admins-only }
