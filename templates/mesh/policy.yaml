# A service in a mesh, whose callers are known by the SPIFFE IDs in their certificates.
# The first rule that matches decides. A request that matches none is denied.
rules:
  - name: frontend
    match: [GET /orders, POST /orders]
    expr: source.principal == "spiffe://cluster.local/ns/shop/sa/frontend"
    action: allow
  - name: monitoring
    match: GET /metrics
    expr: source.principal.startsWith("spiffe://cluster.local/ns/monitoring/")
    action: allow
