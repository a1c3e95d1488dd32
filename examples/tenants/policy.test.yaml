policy: policy.yaml
cases:
  - name: a member
    request: { url: /tenants/acme/invoices, headers: { x-tenant: globex } }
    filters: { users: { claims: { tenant: acme } } }
    expect: { rule: member, headers: { x-tenant: acme } }
  - name: a member of another tenant
    request: { url: /tenants/globex/invoices }
    filters: { users: { claims: { tenant: acme } } }
    expect: { status: 403 }
  - name: a consultant
    request: { url: /tenants/globex/invoices }
    filters: { users: { claims: { clients: [acme, globex] } } }
    expect: { rule: consultant, headers: { x-tenant: globex } }
