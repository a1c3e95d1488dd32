policy: policy.yaml
cases:
  - name: a stranger is told where to get a token
    request: { url: /mcp, json: { jsonrpc: "2.0", id: 1, method: initialize } }
    expect: { status: 401 }
  - name: a reader sees only the tool that they may call
    request: { url: /mcp, json: { jsonrpc: "2.0", id: 1, method: tools/list } }
    filters: { users: { claims: { scope: read } } }
    expect: { tools: { search: true, delete: false } }
  - name: and calls it
    request:
      url: /mcp
      json: { jsonrpc: "2.0", id: 1, method: tools/call, params: { name: search } }
    filters: { users: { claims: { scope: read } } }
    expect: { decision: allow, rule: search }
