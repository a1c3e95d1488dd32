policy: policy.yaml
cases:
  - name: a stranger reads, and cannot give a name
    request: { url: /blog/hello, headers: { x-name: Root } }
    expect: { headers: { x-name: null }, responseHeaders: { cache-control: max-age=60 } }
  - name: a user is greeted
    request: { url: / }
    filters: { users: { claims: { name: Ann } } }
    expect: { headers: { x-name: Ann }, responseHeaders: { cache-control: private } }
  - name: a bad token is refused, not taken for none
    request: { url: /, headers: { cookie: token=forged } }
    expect: { status: 401 }
  - name: assets check no token
    request: { url: /assets/logo.svg, headers: { cookie: token=forged } }
    expect: { decision: allow, rule: assets }
  - name: the account needs a user
    request: { url: /account }
    expect: { status: 401 }
  - name: and takes any
    request: { url: /account }
    filters: { users: { claims: {} } }
    expect: { decision: allow, rule: account }
