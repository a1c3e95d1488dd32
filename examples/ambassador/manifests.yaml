# The policy of ../external, as Ambassador's resources. It calls the same service.
apiVersion: getambassador.io/v3alpha1
kind: Filter
metadata:
  name: billing
spec:
  External:
    auth_service: 127.0.0.1:3000
    allowed_request_headers: [x-tenant]
    allowed_authorization_headers: [x-plan]
---
apiVersion: getambassador.io/v3alpha1
kind: FilterPolicy
metadata:
  name: shop
spec:
  rules:
    - host: "*"
      path: /healthz
      filters: null
    - host: "*"
      path: "*"
      filters:
        - name: billing
