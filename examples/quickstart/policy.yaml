default: deny
rules:
  - name: health
    match: /healthz
    action: allow
  - name: admin-from-office-only
    match: /admin/{rest...}
    expr: '!cidr("10.0.0.0/8").containsIP(source.ip)'
    action: deny
  - name: read-only
    match: GET /{rest...}
    action: allow
