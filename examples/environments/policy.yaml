# One policy for staging and production. The values here are staging's; for the other:
#   celgate render istio examples/environments --data examples/environments/production.yaml
# celgate prove examples/environments --never-allow 'request.url_path.startsWith("/debug/") && !(source.ip in data.office)'
data:
  issuer: { value: "https://id.staging.example.com" }
  office: { type: cidrs, value: [10.0.0.0/8] }
  debugging: { value: true }
filters:
  users:
    jwt: { issuer: "${data.issuer}", audience: shop }
authenticate: [users]
rules:
  - name: debug
    match: /debug/{rest...}
    expr: "!(data.debugging && source.ip in data.office)"
    action: deny
  - name: signed-in
    expr: auth.authenticated
    action: allow
