// Whatever could restrict access, and is not enforced, is named.
import { describe, expect, test } from "vitest";
import { evaluate, load } from "../../../src/index.js";
import { documents, resource } from "../../support/manifests.js";
import { brief, loaded } from "../../support/policy.js";

const service = (more) => resource("AuthService", "auth", { auth_service: "auth:3000", ...more });
const module = (config) => resource("Module", "ambassador", { config });
const mapping = (more, name = "docs") =>
  resource("Mapping", name, { hostname: "*", prefix: "/docs/", service: "docs", ...more });
const said = (...list) => brief(documents(service(), ...list));
const loadTexts = (...texts) => load(texts.map((text, i) => ({ name: `${i}.yaml`, text })));

describe("another tool's resource", () => {
  const other = (apiVersion, kind, spec = {}, more = {}) => ({
    ...resource(kind, "it.shop", spec, apiVersion),
    ...more,
  });
  const annotated = (annotations) => ({ metadata: { name: "it", namespace: "shop", annotations } });

  test.each([
    other("security.istio.io/v1", "AuthorizationPolicy", { action: "DENY" }),
    other("security.istio.io/v1", "RequestAuthentication"),
    other("security.istio.io/v1", "PeerAuthentication"),
    other("networking.istio.io/v1alpha3", "EnvoyFilter"),
    other("extensions.istio.io/v1alpha1", "WasmPlugin"),
    other("gateway.envoyproxy.io/v1alpha1", "SecurityPolicy"),
    other("networking.k8s.io/v1", "NetworkPolicy"),
    other("cilium.io/v2", "CiliumNetworkPolicy"),
    other("traefik.io/v1alpha1", "Middleware"),
    other("configuration.konghq.com/v1", "KongPlugin"),
    other("getambassador.io/v3alpha1", "RateLimitService"),
    other("gateway.getambassador.io/v1alpha1", "WebApplicationFirewallPolicy"),
    other("getambassador.io/v3alpha1", "Host", { tls: { cert_required: true } }),
    other("getambassador.io/v3alpha1", "Host", {
      requestPolicy: { insecure: { action: "Reject" } },
    }),
    other("networking.istio.io/v1", "Gateway", { servers: [{ tls: { mode: "MUTUAL" } }] }),
    other("gateway.networking.k8s.io/v1", "HTTPRoute", {
      rules: [{ filters: [{ externalAuth: {} }] }],
    }),
    other(
      "networking.k8s.io/v1",
      "Ingress",
      {},
      annotated({ "nginx.ingress.kubernetes.io/auth-url": "x" }),
    ),
    other("v1", "Service", { loadBalancerSourceRanges: ["10.0.0.0/8"] }),
    other("v1", "ConfigMap", undefined, {
      data: { policy: "rules: [{expr: true, action: deny}]" },
    }),
  ])("$kind is named", (document) => {
    const { diagnostics, resources } = loaded("default: allow", { items: [document] });
    const reason = expect.stringMatching(`^celgate does not enforce .*${document.kind} it.shop$`);
    expect(diagnostics).toMatchObject([{ severity: "warning", message: reason }]);
    expect(resources).toMatchObject([{ kind: document.kind, status: "Ignored", reason }]);
  });

  test.each([
    other("apps/v1", "Deployment", { template: { spec: { containers: [{ name: "auth" }] } } }),
    other("v1", "Service", { selector: { auth: "yes" } }, annotated({ author: "ann" })),
    other("v1", "ServiceAccount"),
    other("v1", "ConfigMap", undefined, { data: { auth: "on" } }),
    other("rbac.authorization.k8s.io/v1", "ClusterRoleBinding"),
    other("policy/v1", "PodDisruptionBudget"),
    other("policy/v1beta1", "PodSecurityPolicy"),
    other("getambassador.io/v3alpha1", "Host", { acmeProvider: { authority: "none" } }),
    other("getambassador.io/v3alpha1", "Listener", { port: 8080 }),
    other("networking.istio.io/v1", "VirtualService", { http: [{ match: [{ authority: {} }] }] }),
  ])("$kind decides no access, and is passed over", (document) => {
    expect(loaded("default: allow", document)).toMatchObject({ diagnostics: [], resources: [] });
  });

  test.each([
    [{ items: [], rules: [{ expr: true, action: "deny" }] }, "`rules` stands beside `items`"],
    [{ kind: "Celgate", default: "deny" }, "no Kubernetes resource"],
  ])("a policy is not taken for one: %j", (document, message) => {
    expect(brief("default: allow", document)).toContain(message);
  });
});

describe("a Module", () => {
  test.each([
    ["ip_allow", [true, true, false]],
    ["ip_deny", [false, false, true]],
  ])("%s is named, with a rule that does its work", (key, allowed) => {
    const manifests = documents(
      service(),
      module({ [key]: [{ peer: "10.0.0.0/8" }, { remote: "2001:db8::1" }] }),
    );
    const { diagnostics, resources } = loaded(manifests);
    expect(resources).toContainEqual(expect.objectContaining({ kind: "Module" }));
    const [rule] = diagnostics[0].advice.match(/\{.*\}/);
    const policy = loadTexts(`default: allow\nrules: [${rule}]`, manifests);
    expect(
      ["10.1.2.3", "2001:db8::1", "203.0.113.9"].map(
        (source) =>
          evaluate(policy, { url: "/", source }, { "auth.default": { status: 200 } }).allowed,
      ),
    ).toEqual(allowed);
  });

  test.each([
    [{ lua_scripts: "x" }, "lua_scripts"],
    [{ reject_requests_with_escaped_slashes: true }, "reject_requests_with_escaped_slashes"],
    [{ tls: { client: { cert_required: true } } }, "cert_required"],
    [{ defaults: { httpmapping: { prefix_exact: true } } }, "prefix_exact"],
  ])("%j is named", (config, key) => {
    expect(said(module(config), mapping({ bypass_auth: true }))).toContain(`\`${key}\``);
  });

  test("its other settings are quiet", () => {
    const config = { ip_allow: [], diagnostics: { enabled: false }, use_remote_address: true };
    expect(said(module(config))).toBe("");
  });
});

test("a TLSContext that asks clients for a certificate is named", () => {
  expect(said(resource("TLSContext", "edge", { hosts: ["*"], cert_required: true }))).toContain(
    "does not enforce `cert_required` of the TLSContext edge.default",
  );
});

describe("a Mapping", () => {
  test("that bypasses has no unknown field", () => {
    expect(
      loaded(documents(service(), mapping({ bypass_auth: true, methods: ["GET"] }))),
    ).toMatchObject({
      policy: undefined,
      diagnostics: [
        { message: "a Mapping has no field `methods`", advice: "did you mean `method`?" },
      ],
    });
  });

  test("that bypasses may route as it likes", () => {
    const routing = {
      rewrite: "/",
      timeout_ms: 5,
      cors: { origins: "*" },
      ambassador_id: "default",
    };
    expect(said(mapping({ bypass_auth: true, ...routing }))).toBe("");
  });

  test("that is checked gets a warning for a misspelt matcher alone", () => {
    expect(said(mapping({ bypass_auth: true }), mapping({ precedense: 1, team: "a" }, "b"))).toBe(
      "«precedense» a Mapping has no field `precedense` / did you mean `precedence`?",
    );
  });

  test("of an export keeps the matchers that ask only for presence", () => {
    const exported = { bypass_auth: true, v2BoolHeaders: ["x-a"], v2BoolQueryParameters: ["b"] };
    const policy = loadTexts(documents(service(), mapping(exported)));
    const gets = (url, headers) =>
      evaluate(policy, { url, headers }, { "auth.default": { status: 401 } }).allowed;
    expect([
      gets("/docs/?b", { "x-a": "1" }),
      gets("/docs/?b", {}),
      gets("/docs/", { "x-a": "1" }),
    ]).toEqual([true, false, false]);
  });
});

test.each(["auth.$(NS):3000", "auth:$(NS)", "https://$(NS)"])("%s was not filled in", (address) => {
  expect(brief(documents(service({ auth_service: address })))).toContain(
    "has the placeholder `$(NS)`, which was not filled in",
  );
});
