# Which workloads of a mesh may call the orders service, by their SPIFFE IDs.
# celgate prove examples/services --never-allow 'request.method == "POST" && source.principal != "spiffe://cluster.local/ns/shop/sa/checkout"'
variables:
  ours: source.principal.startsWith("spiffe://cluster.local/")
rules:
  - name: checkout
    match: [GET /orders, "GET /orders/{id}", POST /orders]
    expr: source.principal == "spiffe://cluster.local/ns/shop/sa/checkout"
    action: allow
    headers: { x-caller: source.service_account }
  - name: monitoring
    match: GET /metrics
    expr: variables.ours && source.namespace == "monitoring"
    action: allow
