policy: policy.yaml
cases:
  - name: one known version
    request:
      url: /info
      metadata: { celgate: { x-id: "123456" }, private-protocol-decoder: { version: [V1, V3] } }
    expect: { decision: allow, rule: info }
  - name: two known versions
    request:
      url: /info
      metadata: { celgate: { x-id: "123456" }, private-protocol-decoder: { version: [V1, V2] } }
    expect: { status: 403 }
  - name: no metadata
    request: { url: /info }
    expect: { status: 403 }
