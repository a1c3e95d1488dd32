# An MCP server whose clients bring a JWT. Put your provider's issuer and your server's URL here.
filters:
  users:
    jwt: { issuer: "https://id.example.com", audience: "https://mcp.example.com/mcp" }
authenticate: [users]
mcp:
  path: /mcp
  resource: https://mcp.example.com/mcp
# A client is told only of the tools that these rules let it call.
rules:
  # The empty method is that of a GET, a DELETE, and the client's answer to the server.
  - name: protocol
    match: /mcp
    expr: >-
      auth.authenticated && (mcp.method.startsWith("notifications/")
      || mcp.method in ["", "initialize", "server/discover", "ping", "tools/list"])
    action: allow
  - name: search
    expr: mcp.tool == "search" && "read" in auth.scopes
    action: allow
