# Required. celgate's image, built from envoy/service.Dockerfile.
image: ""
imagePullSecrets: []

module:
  # Required. Where the proxies get the module, as `celgate image --push` put it there.
  url: ""
  # Only for policies with `mcp`. `celgate image POLICY --push` packs their module.
  mcpUrl: ""
  # Only for a module other than the one in the image.
  sha256: ""
  # A Secret of this name must be in each namespace that has a Policy.
  pullSecret: ""

# istio or envoy-gateway
host: istio
clusterDomain: cluster.local

istio:
  rootNamespace: istio-system
  # Accept a selector in the root namespace, which reaches every namespace.
  meshWide: false
  # Needs Istio 1.30.
  trafficExtension: false

envoyGateway:
  proxyNamespace: envoy-gateway-system

# Each Policy with a login gets a login service in its own namespace.
# The controller may then write Deployments, Services, ConfigMaps and NetworkPolicies.
loginService:
  enabled: false

# Watch Ambassador's Filter and FilterPolicy. The controller may then read Secrets.
ambassador:
  enabled: false
  id: default

replicas: 2
logLevel: info
resources:
  requests: {cpu: 100m, memory: 256Mi}
  limits: {memory: 2Gi}
