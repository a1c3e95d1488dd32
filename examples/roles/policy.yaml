# A table gives each role its permissions, and each route needs one of them.
# celgate prove examples/roles --never-allow 'request.method == "DELETE" && !("admin" in auth.claims.roles)'
filters:
  users:
    jwt: { issuer: "https://id.example.com", audience: shop }
authenticate: [users]
data:
  grants: { file: grants.yaml }
variables:
  can: auth.claims.roles.map(role, data.grants[?role].orValue([])).flatten()
rules:
  - name: read
    match: GET /articles/{rest...}
    expr: '"read" in variables.can'
    action: allow
  - name: write
    match: POST,PUT /articles/{rest...}
    expr: '"write" in variables.can'
    action: allow
  - name: delete
    match: DELETE /articles/{id}
    expr: '"delete" in variables.can'
    action: allow
