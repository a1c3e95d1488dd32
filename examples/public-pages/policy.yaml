# Anybody may read the pages. The upstream gets a signed-in user's name, to greet them by.
# celgate prove examples/public-pages --never-allow 'request.url_path.startsWith("/account/") && !auth.authenticated'
filters:
  users:
    jwt: { issuer: "https://id.example.com", audience: shop, cookie: token }
authenticate: [users]
rules:
  - name: assets
    match: GET /assets/{rest...}
    action: allow
  - name: pages
    match: [GET /, "GET /blog/{rest...}"]
    action: allow
    headers: { x-name: auth.claims.?name }
    responseHeaders: { cache-control: 'auth.authenticated ? "private" : "max-age=60"' }
  - name: account
    match: /account/{rest...}
    expr: auth.authenticated
    action: allow
    headers: { x-name: auth.claims.?name }
