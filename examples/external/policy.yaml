# Start the service with `node examples/external/service.js`, then:
#   celgate run examples/external
#   curl -i -H 'x-tenant: acme' http://127.0.0.1:10000/orders
default: deny
filters:
  billing:
    external:
      url: http://127.0.0.1:3000
      requestHeaders: [x-tenant]
      upstreamHeaders: [x-plan]
rules:
  - name: orders
    match: /orders/{rest...}
    filters: [billing]
