default: deny
rules:
  - name: health
    expr: request.url_path == "/healthz"
    action: allow
  - name: admin-from-office-only
    expr: request.url_path.startsWith("/admin") && !cidr("10.0.0.0/8").containsIP(source.ip)
    action: deny
  - name: read-only
    expr: request.method in ["GET", "HEAD"]
    action: allow
