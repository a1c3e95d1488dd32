# Users reach only what is under their own name. Support staff may read everybody's.
# celgate prove examples/own-resource --never-allow 'request.url_path == "/users/ann/orders" && auth.subject != "ann" && !("support" in auth.scopes)'
filters:
  users:
    jwt: { issuer: "https://id.example.com", audience: shop }
authenticate: [users]
rules:
  - name: own
    match: /users/{id}/{rest...}
    expr: params.id == auth.subject
    action: allow
    headers: { x-user: auth.subject }
  - name: support
    match: GET /users/{rest...}
    expr: '"support" in auth.scopes'
    action: allow
    headers: { x-user: auth.subject }
