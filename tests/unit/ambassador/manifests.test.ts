import { describe, expect, test } from "vitest";
import { filtersOf } from "../../../src/model/policy.js";
import { policyClusters } from "../../../src/render/envoy-clusters.js";
import { cli } from "../../support/cli.js";
import { scratch } from "../../support/files.js";
import { documents, GATEWAY, resource, secret } from "../../support/manifests.js";
import { brief, configurationOf, policyOf } from "../../support/policy.js";

const { write } = scratch();
const external = (more, name = "auth", version) =>
  resource("Filter", name, { External: { auth_service: "auth:3000", ...more } }, version);
const policy = (rules = [{ filters: [{ name: "auth" }] }], name = "p", more = {}) =>
  resource("FilterPolicy", name, { rules, ...more });
const service = (more, name = "auth", version) =>
  resource("AuthService", name, { auth_service: "auth:3000", ...more }, version);
const filterOf = (...list) => filtersOf(policyOf(documents(...list)).rules)[0];

describe("the same bundle comes", () => {
  const parts = [
    external(),
    policy([{ path: "/a" }], "z"),
    policy(),
    policy([{ path: "/b" }], "a.b"),
  ];
  const expected = configurationOf(documents(...parts));

  test("whatever the order of the files", () => {
    expect(configurationOf(...parts.toReversed())).toEqual(expected);
  });

  test("from lists, among other kinds, empty documents and exact repeats", () => {
    const other = {
      apiVersion: "apps/v1",
      kind: "Deployment",
      metadata: { name: "auth" },
      spec: { replicas: 2 },
    };
    expect(
      configurationOf(
        `---\n# nothing\n---\n${documents(other, { apiVersion: "v1", kind: "List", items: parts }, parts[0])}---\n`,
      ),
    ).toEqual(expected);
  });

  test("from an export, with its empty values and status", () => {
    const exported = external({
      proto: "",
      path_prefix: "",
      timeout_ms: 0,
      tls: false,
      include_body: {},
      status_on_error: {},
      tlsConfig: { certificate: {} },
      allowed_request_headers: null,
    });
    exported.spec.ambassador_id = ["--apiVersion-v3alpha1-only--default"];
    const reference = {
      name: "auth",
      namespace: "",
      onDeny: "",
      arguments: null,
      ifRequestHeader: { name: "" },
    };
    expect(
      configurationOf(
        documents(
          { ...exported, status: { conditions: [] } },
          parts[1],
          policy([{ host: "", path: "", filters: [reference] }]),
          parts[3],
        ),
      ),
    ).toEqual(expected);
  });

  test.each(["v1beta2", "v2"])("from %s", (version) => {
    expect(configurationOf(documents(...parts).replaceAll("v3alpha1", version))).toEqual(expected);
  });
});

test.each([
  [{ auth_service: "auth" }, "http://auth/"],
  [{ auth_service: "HTTPS://auth" }, "https://auth/"],
  [{ auth_service: "https://auth", tls: false }, "https://auth/"],
  [{ auth_service: "auth", tls: true }, "https://auth/"],
  [{ auth_service: "http://auth", tls: "yes" }, "https://auth:80/"],
  [{ auth_service: "[::1]:81" }, "http://[::1]:81/"],
])("%j is called at %s", (fields, url) => {
  expect(filterOf(external(fields), policy()).cluster.urls[0].href).toBe(url);
});

test("Ambassador's defaults hold, and the `ambassador` Module's", () => {
  const module = resource("Module", "ambassador", {
    config: {
      diagnostics: {},
      add_linkerd_headers: true,
      circuit_breakers: [{ priority: "high", max_requests: 7 }],
    },
  });
  expect(filterOf(service({ allow_request_body: true }), module)).toMatchObject({
    timeoutMilliseconds: 5000,
    statusOnError: 403,
    body: { maxBytes: 4096, allowPartial: true },
    addedHeaders: [["l5d-dst-override", "auth:3000"]],
  });
  expect(policyClusters(policyOf(documents(service(), module)))).toMatchObject([
    {
      alt_stat_name: "auth_3000",
      circuit_breakers: { thresholds: [{ priority: "HIGH", max_requests: 7 }] },
    },
  ]);
});

test.each(["AuthService", "Module"])("the oldest %s has one list for both directions", (kind) => {
  const fields = { auth_service: "auth", allowed_headers: ["X-Session"] };
  const filter = filterOf({
    apiVersion: "ambassador/v0",
    kind,
    name: "authentication",
    ...(kind === "Module" ? { config: fields } : fields),
  });
  expect(filter.requestHeaders).toEqual(expect.arrayContaining(["x-session", "x-b3-traceid"]));
  expect(filter.protocol.upstreamHeaders).toContain("x-session");
});

test("native rules come first, and mixed input states its default", () => {
  const native = { rules: [{ name: "mine", expr: true, action: "deny" }] };
  expect(
    policyOf(documents(external(), policy()), { default: "deny", ...native }).rules.map(
      ({ name }) => name,
    ),
  ).toEqual(["mine", "p.default[0]"]);
  expect(brief(documents(external(), policy()), native)).toMatchInlineSnapshot(
    `"«» a policy that comes with Ambassador's manifests must state its \`default\` / Ambassador allows what no rule matches, and celgate denies it"`,
  );
});

test("what cannot be honoured is an error, and what is doubtful a warning", () => {
  const cases = [
    [external()],
    [policy([{ path: "/a", filters: null }])],
    [{ apiVersion: "v1", kind: "ConfigMap", metadata: { name: "a" } }],
    [service({ auth_service: "127.0.0.1:8500", proto: "grpc" })],
    [service({ ambassador_id: "other" })],
    [external({}, "auth.other"), policy()],
    [
      external(),
      resource("FilterPolicy", "p", { rules: [{ filterRefs: [{ name: "auth" }] }] }, GATEWAY),
    ],
    [external(), policy([{ filterRefs: [{ name: "auth" }] }])],
    [external(), policy([null])],
    [external(), policy(), { ...policy(), kind: "Filterpolicy" }],
    [external(), { ...policy(), apiVersion: "getambassador.io/v9" }],
    [external(), external({ path_prefix: "/x" }), policy()],
    [external({ timeout: 5 }), policy()],
    [external(), policy(), resource("Filter", "plugin", { Plugin: { name: "a" } })],
    [external(), policy(), service()],
    [
      external({ tls: true, tlsConfig: { caCertificate: { fromSecret: { name: "ca" } } } }),
      policy(),
    ],
    [
      external({ tls: true, tlsConfig: { caCertificate: { fromSecret: { name: "ca" } } } }),
      policy(),
      secret("ca", { "ca.crt": "x" }),
    ],
    [external({ proto: "grpc", protocol_version: "v2" }), policy()],
    [external({ proto: "grpc" }), policy()],
    [service({ proto: "grpc" })],
    [service({ tls: "none" })],
    [service(), service({ timeout_ms: 1 }, "second")],
    [
      external(),
      policy([{ filters: [{ name: "auth", ifRequestHeader: { name: "a", valueRegex: "(" } }] }]),
    ],
    [
      external(),
      policy([
        { path: "/a?b", filters: [{ name: "auth", onDeny: "continue", arguments: { a: 1 } }] },
      ]),
    ],
  ];
  expect(
    cases
      .map((list) =>
        brief(documents(...list))
          .replace(/«[^»]*» /g, "")
          .replaceAll("\n", " + "),
      )
      .join("\n"),
  ).toMatchInlineSnapshot(`
    "these manifests protect nothing, so every request would be allowed / add an AuthService, or a FilterPolicy with a rule that has filters
    these manifests protect nothing, so every request would be allowed / add an AuthService, or a FilterPolicy with a rule that has filters
    these manifests protect nothing, so every request would be allowed / add an AuthService, or a FilterPolicy with a rule that has filters
    these manifests protect nothing, so every request would be allowed / add an AuthService, or a FilterPolicy with a rule that has filters
    these manifests protect nothing, so every request would be allowed / they are for another Ambassador than \`default\`; choose it with --ambassador-id
    there is no Filter auth.default / there is one in the namespace \`other\`
    there is no Filter auth.default / it is there, but in the other API group; a resource refers only to its own
    unknown key \`filterRefs\` / did you mean \`filters\`?
    this rule is empty
    unknown kind \`Filterpolicy\` / did you mean \`FilterPolicy\`?
    celgate does not know the FilterPolicy of \`getambassador.io/v9\` / celgate reads gateway.getambassador.io/v1alpha1, getambassador.io/v1beta2, getambassador.io/v2, getambassador.io/v3alpha1
    Filter auth.default is also defined, differently, at policy.yaml:1:1
    unknown key \`timeout\` / did you mean \`timeout_ms\`? + Filter auth.default is rejected
    a Plugin Filter is a Go library for Edge Stack's own build, which Wasm cannot load / serve its handler over HTTP, and use an External Filter
    an AuthService cannot be used beside FilterPolicies / make it an External Filter, and name it in the rules
    there is no Secret ca.default / add its manifest to the inputs + Filter auth.default is rejected
    the Secret ca has no PEM under \`tls.crt\` + Filter auth.default is rejected
    Envoy no longer has version v2 of the gRPC protocol / once the service speaks envoy.service.auth.v3, set \`protocol_version: v3\` + Filter auth.default is rejected
    no \`protocol_version\` is given; celgate speaks v3, where Ambassador assumed v2 / once the service speaks envoy.service.auth.v3, set \`protocol_version: v3\`
    a gRPC AuthService must state its \`protocol_version\` / once the service speaks envoy.service.auth.v3, set \`protocol_version: v3\`
    celgate verifies this service against the system's roots, where Emissary verified nothing / for a private CA, name a TLSContext with \`ca_secret\` + there is no TLSContext \`none\` / add its manifest to the inputs
    this differs in \`timeout_ms\` from the AuthService auth.default / several AuthServices share the load, so they must agree
    invalid pattern: missing closing ): \`(\` / patterns have RE2's syntax
    this never matches: a path starts with \`/\`, and is compared without its query + the request goes upstream even if this last filter denies it / remove \`onDeny: continue\`, unless the filter is optional + this Filter takes no arguments, so these have no effect, as in Ambassador"
  `);
});

test("check --json reports each resource and rule, for the chosen Ambassador", async () => {
  const blue = (one) => ({ ...one, spec: { ...one.spec, ambassador_id: "blue" } });
  const file = write(
    "all.yaml",
    documents(
      blue(external()),
      blue(policy([{ filters: [{ name: "auth" }] }, { path: "/b", filters: [{ name: "gone" }] }])),
      policy([], "theirs"),
    ),
  );
  const { code, stdout } = await cli(["check", "--json", "--ambassador-id", "blue", file]);
  expect(code).toBe(1);
  expect(JSON.parse(stdout).resources).toEqual([
    {
      kind: "Filter",
      name: "auth",
      namespace: "default",
      file,
      status: "Accepted",
      reason: "valid",
    },
    {
      ...{
        kind: "FilterPolicy",
        name: "p",
        namespace: "default",
        file,
        status: "Rejected",
        reason: "there is no Filter gone.default",
      },
      rules: [
        { index: 0, host: "*", path: "*", status: "Accepted", reason: "valid" },
        {
          index: 1,
          host: "*",
          path: "/b",
          status: "Rejected",
          reason: "there is no Filter gone.default",
        },
      ],
    },
    {
      kind: "FilterPolicy",
      name: "theirs",
      namespace: "default",
      file,
      status: "Ignored",
      reason: "it is not for the ambassador_id `blue`",
    },
  ]);
});

test("rules that stand in the wrong place are not dropped in silence", () => {
  const beside = (...list) => brief(documents(external(), policy(), ...list));
  const rules = [{ expr: "true", action: "deny" }];
  expect(beside({ ...resource("FilterPolicy", "q", null), rules: [] })).toBe(
    "«rules» `rules` stands beside `spec`, where it has no effect / indent it, so that it is inside",
  );
  for (const headed of [
    { kind: "Policy", rules },
    resource("Policy", "q", { rules }, "celgate/v1"),
  ])
    expect(beside(headed)).toMatch(/^«kind» this has the rules of a celgate policy/);
  expect(beside({ apiVersion: "rbac/v1", kind: "Role", rules: [{ verbs: ["get"] }] })).toBe("");
});

test("a path that servers read as another is pointed out", () => {
  const rules = [{ path: "/a%2Fb" }, { filters: [{ name: "auth" }] }];
  expect(brief(documents(external(), policy(rules)))).toBe(
    "«/a%2Fb» servers may read this path as `/a/b`, so the rules for that apply too",
  );
});

test.each([
  ["/c;d/*", "/c/*"],
  ["/c//*", "/c/*"],
  ["/c/%2A", "/c/*"],
])("filters on %s are refused, as they would hide other rules or be evaded", (path, read) => {
  const text = documents(external(), policy([{ path, filters: [{ name: "auth" }] }]));
  expect(brief(text)).toBe(
    `«${path}» servers may read this path as \`${read}\`, so filters cannot guard it alone / write that instead, and put the rule below any that it would then hide`,
  );
  expect(() => policyOf(text)).toThrow();
});

test("the v2 spellings of an OAuth2 Filter's newer fields are read", () => {
  const OAuth2 = {
    authorizationURL: "https://id.test",
    clientID: "a",
    protectedOrigins: [{ origin: "https://a.test" }],
    v3MaxStale: "1s",
    v3postLogoutRedirectURI: "https://a.test/bye",
  };
  const filter = resource("Filter", "auth", { OAuth2 }, "getambassador.io/v2");
  expect(filtersOf(policyOf(documents(filter, policy())).rules).at(-1).client).toMatchObject({
    maxStale: 1000,
    login: { postLogoutRedirectUri: "https://a.test/bye" },
  });
});
