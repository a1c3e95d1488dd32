# The tenant in the path must be the token's, or one that a consultant has been given.
# celgate prove examples/tenants --never-allow 'request.url_path.startsWith("/tenants/acme/") && auth.claims.tenant != "acme" && !("acme" in auth.claims.clients)'
filters:
  users:
    jwt: { issuer: "https://id.example.com", audience: shop }
authenticate: [users]
rules:
  - name: member
    match: /tenants/{tenant}/{rest...}
    expr: params.tenant == auth.claims.tenant
    action: allow
    headers: { x-tenant: params.tenant }
  - name: consultant
    match: GET /tenants/{tenant}/{rest...}
    expr: params.tenant in auth.claims.clients
    action: allow
    headers: { x-tenant: params.tenant }
