policy: policy.yaml
cases:
  - name: a preflight from a listed origin
    request: { url: /api/orders, method: OPTIONS, headers: { origin: "https://shop.example.com" } }
    expect: { status: 204, headers: { access-control-allow-origin: "https://shop.example.com" } }
  - name: a preflight from another origin
    request: { url: /api/orders, method: OPTIONS, headers: { origin: "https://evil.example" } }
    expect: { status: 204, headers: { access-control-allow-origin: null } }
  - name: a call with a token
    request: { url: /api/orders, headers: { origin: "https://shop.example.com" } }
    filters: { users: { claims: { sub: ann } } }
    expect:
      decision: allow
      responseHeaders: { access-control-allow-origin: "https://shop.example.com", vary: origin }
  - name: a call without a token
    request: { url: /api/orders, headers: { origin: "https://shop.example.com" } }
    expect: { status: 401, headers: { access-control-allow-origin: "https://shop.example.com" } }
  - name: a script can read that its token has expired
    request: { url: /api/orders, headers: { origin: "https://shop.example.com" } }
    filters: { users: { claims: { exp: 1 } } }
    expect: { status: 401, headers: { access-control-allow-origin: "https://shop.example.com" } }
