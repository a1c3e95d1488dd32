# Payroll can be changed on weekdays from 9 to 17 in Berlin, and at any time by whoever is on call.
# celgate prove examples/office-hours --never-allow 'request.method == "POST" && request.time.getHours("Europe/Berlin") < 9 && !("on-call" in auth.scopes)'
filters:
  users:
    jwt: { issuer: "https://id.example.com", audience: shop }
authenticate: [users]
variables:
  hour: request.time.getHours("Europe/Berlin")
  weekday: request.time.getDayOfWeek("Europe/Berlin") in [1, 2, 3, 4, 5]
  open: variables.weekday && variables.hour >= 9 && variables.hour < 17
rules:
  - name: read
    match: GET /payroll/{rest...}
    expr: auth.authenticated
    action: allow
  - name: change
    match: /payroll/{rest...}
    expr: auth.authenticated && (variables.open || "on-call" in auth.scopes)
    action: allow
