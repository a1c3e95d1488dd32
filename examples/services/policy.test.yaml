policy: policy.yaml
cases:
  - name: checkout places an order
    request:
      url: /orders
      method: POST
      tls: { uriSAN: "spiffe://cluster.local/ns/shop/sa/checkout" }
    expect: { decision: allow, headers: { x-caller: checkout } }
  - name: any workload in monitoring reads the metrics
    request: { url: /metrics, tls: { uriSAN: "spiffe://cluster.local/ns/monitoring/sa/scraper" } }
    expect: { decision: allow, rule: monitoring }
  - name: monitoring from another trust domain
    request: { url: /metrics, tls: { uriSAN: "spiffe://partner.example/ns/monitoring/sa/scraper" } }
    expect: { status: 403 }
  - name: nobody gets in without mTLS
    request: { url: /orders }
    expect: { status: 403 }
