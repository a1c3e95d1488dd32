# export SHOP_JWT_KEY=$(openssl rand -hex 32)
# celgate run examples/jwt &
# curl -i -H "authorization: Bearer $(node examples/jwt/token.js alice orders:read)" http://127.0.0.1:10000/orders
# curl -i -H 'x-api-key: example-key' http://127.0.0.1:10000/orders
default: deny
filters:
  users:
    jwt:
      issuer: https://id.example.com
      audience: shop
      hmacKey: { env: SHOP_JWT_KEY }
  robots:
    apiKey:
      keys:
        reports:
          sha256: c018c41c1afaf2c0b66c64f97d0ee135657b699ad260f299234cd40a5d625e0e
          scopes: ["orders:read"]
authenticate: [users, robots]
rules:
  - name: orders
    match: /orders/{rest...}
    expr: '"orders:read" in auth.scopes'
    action: allow
    headers: { x-user: auth.subject }
