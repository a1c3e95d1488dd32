# Keeps listed addresses out, behind a load balancer in 10.1.0.0/16.
# celgate prove examples/block-list --never-allow 'client.ip == "203.0.113.9"'
default: allow
trustedProxies: [10.1.0.0/16]
data:
  blocked: { type: cidrs, file: blocked.txt }
rules:
  - name: blocked
    expr: client.ip in data.blocked
    action: deny
