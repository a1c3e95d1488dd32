# An API whose callers bring a JWT. Put your provider's issuer and your API's audience here.
filters:
  users:
    jwt:
      issuer: https://id.example.com
      audience: shop
authenticate: [users]
# The first rule that matches decides. A request that matches none is denied.
rules:
  - name: health
    match: GET /healthz
    action: allow
  - name: read-orders
    match: GET /orders/{rest...}
    expr: '"orders:read" in auth.scopes'
    action: allow
    headers: { x-user: auth.subject }
  - name: write-orders
    match: POST /orders
    expr: '"orders:write" in auth.scopes'
    action: allow
    headers: { x-user: auth.subject }
