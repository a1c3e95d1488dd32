policy: policy.yaml
cases:
  - name: a stranger is told where to get a token
    request: { url: /mcp, json: { jsonrpc: "2.0", id: 1, method: initialize } }
    expect: { status: 401 }
  - name: a clerk sees only the tool that they may call
    request: { url: /mcp, json: { jsonrpc: "2.0", id: 1, method: tools/list } }
    filters: { users: { claims: { scope: orders } } }
    expect: { tools: { find_order: true, refund: false, delete_customer: false } }
  - name: a clerk finds an order
    request:
      {
        url: /mcp,
        json: { jsonrpc: "2.0", id: 1, method: tools/call, params: { name: find_order } },
      }
    filters: { users: { claims: { scope: orders } } }
    expect: { decision: allow }
  - name: support refunds 100
    request:
      url: /mcp
      json:
        {
          jsonrpc: "2.0",
          id: 1,
          method: tools/call,
          params: { name: refund, arguments: { amount: 100 } },
        }
    filters: { users: { claims: { scope: support } } }
    expect: { decision: allow, rule: refund }
  - name: support cannot refund 101
    request:
      url: /mcp
      json:
        {
          jsonrpc: "2.0",
          id: 1,
          method: tools/call,
          params: { name: refund, arguments: { amount: 101 } },
        }
    filters: { users: { claims: { scope: support } } }
    expect: { status: 403 }
