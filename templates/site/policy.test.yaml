policy: policy.yaml
cases:
  - name: anyone sees the front page
    request: { url: "https://shop.example.com/" }
    expect: { decision: allow, rule: public }
  - name: a stranger is sent to log in
    request: { url: "https://shop.example.com/orders", headers: { accept: text/html } }
    expect: { status: 303 }
  - name: a user gets in
    request: { url: "https://shop.example.com/orders" }
    filters: { sso: { claims: { sub: bob } } }
    expect: { decision: allow, headers: { x-user: bob } }
  - name: but not to the admin pages
    request: { url: "https://shop.example.com/admin" }
    filters: { sso: { claims: { sub: bob } } }
    expect: { status: 403, rule: admins-only }
  - name: an admin does
    request: { url: "https://shop.example.com/admin" }
    filters: { sso: { claims: { sub: alice, groups: [admins] } } }
    expect: { decision: allow }
