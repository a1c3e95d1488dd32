policy: policy.yaml
cases:
  - request: { url: /healthz, method: POST }
    expect: { decision: allow, rule: health }
  - name: the admin pages are closed from outside
    request: { url: /admin/users }
    expect: { status: 403, rule: admin-from-office-only }
  - name: also in another spelling
    request: { url: /%61dmin }
    expect: { status: 403, rule: admin-from-office-only }
  - name: and open from the office
    request: { url: /admin/users, source: 10.1.2.3 }
    expect: { decision: allow, rule: read-only }
  - request: { url: /orders, method: POST }
    expect: { decision: deny, rule: default }
  - request: { url: /orders/../admin }
    expect: { status: 400, reason: dot_segment }
