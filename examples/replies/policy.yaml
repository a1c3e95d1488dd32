# A script without a token gets a 401 in JSON, and a browser is sent to the login page.
# celgate prove examples/replies --never-allow 'request.url_path.startsWith("/api/") && !auth.authenticated'
filters:
  users:
    jwt: { issuer: "https://id.example.com", audience: shop, cookie: token }
authenticate: [users]
responses:
  unauthenticated:
    body: { cel: '{"error": "sign in first", "path": request.url_path}' }
rules:
  - name: login-page
    match: GET,POST /login
    action: allow
  - name: signed-in
    expr: auth.authenticated
    action: allow
  - name: to-login
    expr: headers[?"accept"].orValue("").contains("text/html")
    action: deny
    response:
      status: 302
      headers: { location: { cel: '"/login?next=" + url.encode(request.path)' } }
