policy: policy.yaml
cases:
  - name: her own orders
    request: { url: /users/ann%40example.com/orders, method: POST }
    filters: { users: { claims: { sub: ann@example.com } } }
    expect: { decision: allow, headers: { x-user: ann@example.com } }
  - name: not another's
    request: { url: /users/bob/orders }
    filters: { users: { claims: { sub: ann } } }
    expect: { status: 403 }
  - name: nor by way of her own
    request: { url: /users/ann/../bob/orders }
    filters: { users: { claims: { sub: ann } } }
    expect: { status: 400 }
  - name: support reads them
    request: { url: /users/bob/orders }
    filters: { users: { claims: { sub: sam, scope: support } } }
    expect: { decision: allow, rule: support }
