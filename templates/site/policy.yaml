# A site whose users log in by OpenID Connect. Register it with your provider, with the
# redirect URI https://shop.example.com/.celgate/sso/callback, and put your own names here.
filters:
  sso:
    oauth2:
      issuer: https://id.example.com
      clientID: shop
      clientSecret: { env: CLIENT_SECRET }
      origins: ["https://shop.example.com"]
authenticate: [sso]
# The first rule that matches decides. A request that matches none is denied.
rules:
  - name: public
    match: [GET /, "GET /assets/{rest...}"]
    action: allow
  - name: admins-only
    match: /admin/{rest...}
    expr: auth.authenticated && !("admins" in auth.claims[?"groups"].orValue([]))
    action: deny
  - name: signed-in
    expr: auth.authenticated
    action: allow
    headers: { x-user: auth.subject }
