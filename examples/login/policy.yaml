# `npm run demo:login` runs this, with a provider of its own.
filters:
  sso:
    oauth2:
      issuer: http://127.0.0.1:10003
      clientID: shop
      clientSecret: { env: SHOP_SECRET }
      origins: ["http://localhost:10000"]
      postLogoutRedirectURI: http://localhost:10000/
authenticate: [sso]
rules:
  - name: front-page
    match: /
    action: allow
  - name: admins-only
    match: /admin/{rest...}
    expr: auth.authenticated && !("admins" in auth.claims[?"groups"].orValue([]))
    action: deny
    response: { body: "Only admins may see this. Sign out, and come back as alice.\n" }
  - name: signed-in
    expr: auth.authenticated
    action: allow
    headers: { x-user: auth.claims.email }
