policy: policy.yaml
cases:
  - name: a Monday morning in summer
    request: { url: /payroll, method: POST, time: "2027-07-05T07:30:00Z" }
    filters: { users: { claims: {} } }
    expect: { decision: allow, rule: change }
  - name: a Monday in winter, at the same hour of UTC
    request: { url: /payroll, method: POST, time: "2027-01-04T07:30:00Z" }
    filters: { users: { claims: {} } }
    expect: { status: 403 }
  - name: a Sunday, on call
    request: { url: /payroll, method: POST, time: "2027-01-03T12:00:00Z" }
    filters: { users: { claims: { scope: on-call } } }
    expect: { decision: allow }
  - name: reading is always open
    request: { url: /payroll, time: "2027-01-03T23:00:00Z" }
    filters: { users: { claims: {} } }
    expect: { decision: allow, rule: read }
