# npm run demo:mcp
data:
  issuer: { value: "http://127.0.0.1:10003" }
  server: { value: "http://localhost:10000/mcp" }
filters:
  users:
    jwt: { issuer: "${data.issuer}", audience: "${data.server}" }
authenticate: [users]
mcp:
  path: /mcp
  resource: "${data.server}"
  scopes: [orders]
rules:
  # The empty method is that of a GET, a DELETE, and the client's answer to the server.
  - name: protocol
    match: /mcp
    expr: >-
      auth.authenticated && (mcp.method.startsWith("notifications/")
      || mcp.method in ["", "initialize", "server/discover", "ping", "tools/list"])
    action: allow
  - name: look-up
    expr: mcp.tool == "find_order" && "orders" in auth.scopes
    action: allow
  - name: refund
    expr: mcp.tool == "refund" && "support" in auth.scopes && mcp.arguments.amount <= 100
    action: allow
