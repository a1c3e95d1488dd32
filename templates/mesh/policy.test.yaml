policy: policy.yaml
cases:
  - name: the frontend places an order
    request:
      { method: POST, url: /orders, tls: { uriSAN: "spiffe://cluster.local/ns/shop/sa/frontend" } }
    expect: { decision: allow, rule: frontend }
  - name: monitoring reads the metrics
    request: { url: /metrics, tls: { uriSAN: "spiffe://cluster.local/ns/monitoring/sa/scraper" } }
    expect: { decision: allow, rule: monitoring }
  - name: but no orders
    request: { url: /orders, tls: { uriSAN: "spiffe://cluster.local/ns/monitoring/sa/scraper" } }
    expect: { status: 403 }
  - name: nobody gets in without a certificate
    request: { url: /orders }
    expect: { status: 403 }
