policy: policy.yaml
cases:
  - name: a viewer reads
    request: { url: /articles/7 }
    filters: { users: { claims: { roles: [viewer] } } }
    expect: { decision: allow, rule: read }
  - name: a viewer does not write
    request: { url: /articles/7, method: PUT }
    filters: { users: { claims: { roles: [viewer] } } }
    expect: { status: 403 }
  - name: any one role is enough
    request: { url: /articles, method: POST }
    filters: { users: { claims: { roles: [intern, editor] } } }
    expect: { decision: allow, rule: write }
  - name: an admin deletes
    request: { url: /articles/7, method: DELETE }
    filters: { users: { claims: { roles: [admin] } } }
    expect: { decision: allow, rule: delete }
  - name: a stranger is asked to sign in
    request: { url: /articles }
    expect: { status: 401 }
