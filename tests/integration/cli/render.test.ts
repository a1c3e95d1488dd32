// What `render` prints. tests/hosts feeds it to Istio's and Envoy Gateway's own code.
import { expect, test } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { cli, serving } from "../../support/cli.js";
import { startEnvoy } from "../../support/envoy.js";
import { mutualTls, scratch } from "../../support/files.js";
import { documents, resource, secret } from "../../support/manifests.js";
import { allow } from "../../support/policy.js";
import { httpService } from "../../support/services.js";

const files = scratch();
const { authority, client } = mutualTls(files);
const MODULE = ["--module", "oci://registry.example.com/celgate:v1"];
const GATEWAY = ["--target", "Gateway/edge"];
const calling = (external) => ({
  filters: { check: { external } },
  rules: [{ expr: true, filters: ["check"] }],
});
const closed = await httpService(() => ({ status: 418 }));

async function render(host, policy, ...flags) {
  const file = files.write(
    "policy.yaml",
    typeof policy === "string" ? policy : JSON.stringify(policy),
  );
  const result = await cli(["render", host, file, ...flags]);
  const objects = parseAllDocuments(result.stdout).map((one) => one.toJS());
  return {
    ...result,
    kinds: objects.map(({ kind }) => kind),
    ...Object.fromEntries(objects.map((one) => [one.kind, one])),
  };
}

test("a fragment works in another bootstrap", async ({ onTestFinished }) => {
  const { http_filters, clusters } = parse(
    (await render("envoy", calling({ url: closed.url, timeout: "5s" }), "--fragment")).stdout,
  );
  const proxy = await startEnvoy({ listeners: { main: { filters: http_filters, clusters } } });
  onTestFinished(proxy.stop);
  expect((await proxy.send("main", "/")).status).toBe(418);
});

test("a WasmPlugin is for sidecars' inbound traffic, unless it is for a gateway", async () => {
  const { WasmPlugin } = await render(
    "istio",
    { rules: [] },
    ...MODULE,
    "-l",
    "app=shop",
    "-n",
    "shop",
  );
  expect(WasmPlugin.metadata).toMatchObject({ namespace: "shop" });
  expect(WasmPlugin.spec).toMatchObject({
    selector: { matchLabels: { app: "shop" } },
    match: [{ mode: "SERVER" }],
    phase: "AUTHZ",
    failStrategy: "FAIL_RELOAD",
  });
  for (const flags of [GATEWAY, ["--proxy", "gateway"]])
    expect(
      (await render("istio", { rules: [] }, ...MODULE, ...flags)).WasmPlugin.spec.match,
    ).toBeUndefined();
});

test.each([
  ["http://authz:3000", "outbound|3000||authz.default.svc.cluster.local", []],
  ["http://authz.billing", "outbound|80||authz.billing.svc.cluster.local", []],
  ["http://authz.billing.svc.cluster.local:81", "outbound|81||authz.billing.svc.cluster.local", []],
  [
    "https://authz.example.com",
    "outbound|80||celgate-check.default.celgate.internal",
    ["ServiceEntry", "DestinationRule"],
  ],
])("Istio's cluster for %s", async (url, cluster, added) => {
  const { WasmPlugin, kinds } = await render("istio", calling({ url }), ...MODULE);
  expect([WasmPlugin.spec.pluginConfig.clusters.check, ...kinds]).toEqual([
    cluster,
    ...added,
    "AuthorizationPolicy",
    "WasmPlugin",
  ]);
});

test("Istio verifies a callout's certificate against its real name", async () => {
  const { DestinationRule } = await render(
    "istio",
    calling({ url: "https://authz.example.com" }),
    ...MODULE,
  );
  expect(DestinationRule.spec.trafficPolicy.tls).toEqual({
    mode: "SIMPLE",
    sni: "authz.example.com",
    subjectAltNames: ["authz.example.com"],
  });
});

test("the service gets its secrets by reference, and runs from the settings in its ConfigMap", async () => {
  const oauth2 = (name, more) =>
    resource("Filter", name, {
      OAuth2: { authorizationURL: closed.url, grantType: "Password", clientID: "shop", ...more },
    });
  const manifests = documents(
    secret("client", { "oauth2-client-secret": "hunter2" }),
    oauth2("referring", { secretName: "client" }),
    oauth2("inline", { secret: "hunter2" }),
    resource("FilterPolicy", "all", {
      rules: [{ filters: [{ name: "referring" }, { name: "inline" }] }],
    }),
  );
  const { kinds, stdout, stderr, Deployment, ConfigMap, NetworkPolicy } = await render(
    "envoy-gateway",
    manifests,
    ...MODULE,
    ...GATEWAY,
    "--service-image",
    "serve:1",
  );
  expect(kinds).toEqual([
    "EnvoyPatchPolicy",
    "ConfigMap",
    "Deployment",
    "Service",
    "NetworkPolicy",
    "EnvoyExtensionPolicy",
  ]);
  expect(stdout).not.toMatch(/hunter2|aHVudGVyMg/);
  expect(stderr).toContain(
    "the service needs the Secret celgate-secrets in default, with inline.default",
  );
  expect(NetworkPolicy.spec.ingress[0].from[0].podSelector.matchLabels).toMatchObject({
    "gateway.envoyproxy.io/owning-gateway-name": "edge",
  });
  const mounted = Deployment.spec.template.spec.volumes[0].projected.sources.flatMap(
    (source) => source.secret ?? [],
  );
  expect(mounted.map(({ name, items }) => [name, items[0].key])).toEqual([
    ["client", "oauth2-client-secret"],
    ["celgate-secrets", "inline.default"],
  ]);
  for (const { items } of mounted) files.write(items[0].path, "hunter2");
  const settings = files.write(
    "settings.json",
    ConfigMap.data["settings.json"].replaceAll("/etc/celgate", files.folder),
  );
  expect((await fetch(`${(await serving(["--settings", settings])).admin}/readyz`)).status).toBe(
    200,
  );
});

const bySource = { rules: [allow('source.ip == "10.0.0.1"')] };

test.each([
  [bySource, [], ["EnvoyFilter", "AuthorizationPolicy"]],
  [bySource, GATEWAY, ["EnvoyFilter", "AuthorizationPolicy"]],
  [calling({ url: "http://authz", protocol: "grpc" }), [], ["EnvoyFilter", "AuthorizationPolicy"]],
  [{ rules: [allow('request.scheme == "https"')] }, ["--no-deny-tcp"], ["EnvoyFilter"]],
  [bySource, ["--no-remote-address"], ["AuthorizationPolicy"]],
  [{ rules: [] }, [], ["AuthorizationPolicy"]],
  [bySource, ["--proxy", "gateway"], []],
])(
  "each companion is explained, with the flag that leaves it out (%#)",
  async (policy, flags, companions) => {
    const { kinds, stderr } = await render("istio", policy, ...MODULE, ...flags);
    expect(kinds).toEqual([...companions, "WasmPlugin"]);
    for (const kind of companions)
      expect(stderr).toMatch(new RegExp(`the ${kind} celgate.* --no-[a-z-]+ leaves it out`));
  },
);

test("the EnvoyFilter for a Service goes to its waypoint", async () => {
  const flags = ["--target", "Service/shop", "--waypoint", "way"];
  const { EnvoyFilter, AuthorizationPolicy } = await render("istio", bySource, ...MODULE, ...flags);
  expect([EnvoyFilter, AuthorizationPolicy].map(({ spec }) => spec.targetRefs)).toMatchObject([
    [{ kind: "Gateway", name: "way" }],
    [{ kind: "Service", name: "shop" }],
  ]);
});

test("policies for different workloads share no object's name", async () => {
  const namesOf = async (host, ...flags) => {
    const { stdout } = await render(host, calling({ url: "https://a.b.c" }), ...MODULE, ...flags);
    return parseAllDocuments(stdout).map((one) => `${one.get("kind")} ${one.toJS().metadata.name}`);
  };
  const names = [];
  for (const flags of [[], ["-l", "app=a-b"], ["-l", "app-a=b"], ["--proxy", "gateway"], GATEWAY])
    names.push(...(await namesOf("istio", ...flags)));
  for (const target of ["Gateway/a", "Gateway/b"])
    names.push(...(await namesOf("envoy-gateway", "--target", target)));
  expect(names).toEqual([...new Set(names)]);
  expect(await namesOf("istio", "-l", "a=1,b=2")).toEqual(await namesOf("istio", "-l", "b=2,a=1"));
  expect(await namesOf("istio", "-l", "a=1", "--name", "celgate")).toContain("WasmPlugin celgate");
});

const withRoots = calling({ url: "https://a.b.c", tls: { ca: authority.cert } });
const withBody = calling({ url: "http://authz", body: { maxBytes: 10 } });
const login = {
  filters: { sso: { oauth2: { issuer: "https://id", clientID: "a", origins: ["https://shop"] } } },
  rules: [{ expr: true, filters: ["sso"] }],
};
const large = (rules) => ({
  rules: Array.from({ length: rules }, (_, i) =>
    allow(`request.url_path == "/${String(i).padEnd(1000, "x")}"`),
  ),
});

test.each([
  ["istio", {}, [], 2, "say where the proxies get the module"],
  ["istio", {}, ["--module", "celgate"], 2, "It must be oci://REGISTRY/NAME:TAG"],
  ["istio", {}, [...MODULE, ...GATEWAY, "-l", "a=b"], 2, "cannot be used with"],
  [
    "istio",
    {},
    [...MODULE, "-l", "istio=ingressgateway"],
    1,
    "add --proxy gateway or --proxy sidecar",
  ],
  ["istio", login, MODULE, 1, "name it with --service-image"],
  ["istio", withBody, [...MODULE, "--pull-secret", "pull"], 1, "Istio gives no pull secret"],
  [
    "istio",
    withRoots,
    [...MODULE, "-l", "app=shop"],
    0,
    "needs the Secret celgate-check-tls beside the proxies, with ca.crt",
  ],
  ["istio", withRoots, MODULE, 1, "would be called in clear text"],
  [
    "istio",
    withRoots,
    [...MODULE, "-l", "a=b", "-n", "istio-system", "--proxy", "sidecar"],
    1,
    "clear text",
  ],
  ["istio", bySource, [...MODULE, "--target", "Service/shop"], 1, "--waypoint"],
  ["istio", bySource, [...MODULE, "--waypoint", "waypoint"], 2, "needs --target Service/NAME"],
  [
    "istio",
    calling({ url: "http://authz", statsName: "a" }),
    MODULE,
    0,
    "Istio is not given the filter `check`'s stats name",
  ],
  ["istio", large(200), MODULE, 0, "takes at most 256; add --server-side"],
  ["istio", large(1000), MODULE, 0, "Kubernetes stores at most 1536"],
  ["envoy-gateway", {}, MODULE, 2, "say what to guard"],
  ["envoy-gateway", {}, ["--module", "file:///a.wasm", ...GATEWAY], 1, "not from a file"],
  ["envoy-gateway", withBody, [...MODULE, ...GATEWAY], 1, "Envoy Gateway has no setting for that"],
  [
    "envoy-gateway",
    calling({ url: "http://authz" }),
    [...MODULE, "--target", "HTTPRoute/shop"],
    1,
    "only to a whole Gateway",
  ],
  [
    "envoy-gateway",
    calling({ url: "https://a", tls: { certificate: client.cert, key: client.key } }),
    [...MODULE, ...GATEWAY],
    1,
    "for all to read",
  ],
])("render %s says what is in the way (%#)", async (host, policy, flags, code, message) => {
  expect(await render(host, policy, ...flags)).toMatchObject({
    code,
    stderr: expect.stringContaining(message),
  });
});

test.each([
  [
    "istio",
    calling({ url: "http://authz" }),
    ["--target", "Service/shop"],
    "calls out, which takes an EnvoyFilter",
  ],
  [
    "istio",
    calling({ cluster: "a", body: { maxBytes: 1 } }),
    ["--target", "Service/shop"],
    "reads bodies, which takes an EnvoyFilter",
  ],
  [
    "istio",
    { apiVersion: "celgate.io/v1alpha1", kind: "Policy", spec: { policy: {} } },
    [],
    "for `celgate controller`",
  ],
  ...[
    [{ url: "https://192.0.2.7" }, GATEWAY, "`tls.serverName`"],
    [
      { url: "https://a.b", tls: { certificate: client.cert, key: client.key } },
      GATEWAY,
      "client certificate",
    ],
    [{ url: "http://a.b" }, [...GATEWAY, "--target", "Gateway/other"], "one Gateway"],
  ].map(([external, flags, message]) => [
    "envoy-gateway",
    calling(external),
    [...flags, "--host-version", "1.10"],
    message,
  ]),
])("%s refuses %j with %j, which would not work", async (host, policy, flags, message) => {
  const { code, stdout, stderr } = await render(host, policy, ...MODULE, ...flags);
  expect([code, stdout, stderr]).toEqual([1, "", expect.stringContaining(message)]);
});

test("it says how to see whether anything is guarded", async () => {
  const { stderr } = await render("istio", { rules: [] }, ...MODULE, "-n", "shop", "-l", "app=a");
  expect(stderr).toContain("`kubectl get -n shop pods -l app=a` finds nothing");
});

test("a policy with `mcp` gets its own module, from `render` and from `image`", async () => {
  const policy = {
    mcp: { path: "/mcp", resource: "https://a/mcp" },
    rules: [allow('mcp.tool == "a"')],
  };
  const { WasmPlugin, stderr } = await render("istio", policy, ...MODULE, "-l", "app=shop");
  const digestOf = async (...inputs) =>
    (await cli(["image", ...inputs, "-o", files.path(`image${inputs.length}`)])).stdout;
  expect(await digestOf(files.path("policy.yaml"))).toBe(`sha256:${WasmPlugin.spec.sha256}\n`);
  expect(await digestOf()).not.toContain(WasmPlugin.spec.sha256);
  expect(stderr).toContain("must hold celgate-mcp.wasm");
});

test("a rule on a body gets each host's settings, or an error", async () => {
  const policy = { rules: [allow("request.json.a == 1")] };
  const { stdout } = await render("envoy", policy);
  expect(stdout).toMatch(
    /per_connection_buffer_limit_bytes: 2162688.*stop_iteration: true.*celgate-rules\.wasm/s,
  );
  expect(
    JSON.stringify((await render("istio", policy, ...MODULE, "-l", "app=shop")).EnvoyFilter),
  ).toContain('"allow_on_headers_stop_iteration":true');
  expect(await render("envoy-gateway", policy, ...MODULE, ...GATEWAY)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("a rule reads request bodies"),
  });
});
