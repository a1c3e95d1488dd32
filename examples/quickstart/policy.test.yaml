policy: policy.yaml
cases:
  - name: the admin pages, in an odd spelling
    request: { url: /%61dmin }
    expect: { status: 403, rule: admin-from-office-only }
  - name: the admin pages, from outside
    request: { url: /admin/users }
    expect: { status: 403, rule: admin-from-office-only }
  - name: the admin pages, from the office
    request: { url: /admin/users, source: 10.1.2.3 }
    expect: { decision: allow, rule: read-only }
  - name: a health check, by any method
    request: { url: /healthz, method: POST }
    expect: { decision: allow, rule: health }
  - name: a write, which no rule allows
    request: { url: /orders, method: POST }
    expect: { decision: deny, rule: default }
  - name: a path with a dot segment
    request: { url: /orders/../admin }
    expect: { status: 400, reason: dot_segment }
