policy: policy.yaml
cases:
  - name: Ann's own orders
    request: { url: /users/ann%40example.com/orders, method: POST }
    filters: { users: { claims: { sub: ann@example.com } } }
    expect: { decision: allow, headers: { x-user: ann@example.com } }
  - name: Ann asks for Bob's orders
    request: { url: /users/bob/orders }
    filters: { users: { claims: { sub: ann } } }
    expect: { status: 403 }
  - name: Ann tries a path by way of her own
    request: { url: /users/ann/../bob/orders }
    filters: { users: { claims: { sub: ann } } }
    expect: { status: 400 }
  - name: support reads anyone's orders
    request: { url: /users/bob/orders }
    filters: { users: { claims: { sub: sam, scope: support } } }
    expect: { decision: allow, rule: support }
