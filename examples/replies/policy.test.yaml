policy: policy.yaml
cases:
  - name: a script
    request: { url: /api/orders }
    expect:
      status: 401
      headers: { www-authenticate: Bearer realm="celgate", content-type: application/json }
      body: { error: sign in first, path: /api/orders }
  - name: a browser
    request: { url: "/orders?page=2&sort=date", headers: { accept: text/html } }
    expect: { status: 302, headers: { location: /login?next=%2Forders%3Fpage%3D2%26sort%3Ddate } }
  - name: the login page is open, even with a token that has gone bad
    request: { url: /login, headers: { cookie: token=stale } }
    expect: { decision: allow }
  - name: a user
    request: { url: /api/orders }
    filters: { users: { claims: { sub: ann } } }
    expect: { decision: allow, rule: signed-in }
