# `npm run demo:login` runs this, with a provider of its own.
filters:
  sso:
    oauth2:
      issuer: http://127.0.0.1:10003
      clientID: shop
      clientSecret: { env: SHOP_SECRET }
      origins: ["http://localhost:10000"]
      postLogoutRedirectURI: http://localhost:10000/
rules:
  - name: front-page
    expr: request.url_path == "/"
    action: allow
  - name: admin
    expr: request.url_path.startsWith("/admin")
    filters: [sso]
    require: '"admins" in auth.claims.groups'
    response: { body: "Only admins may see this. Sign out, and come back as alice.\n" }
    headers: { x-user: auth.claims.email }
  - name: signed-in
    expr: true
    filters: [sso]
    headers: { x-user: auth.claims.email }
