// Rules that read the route, on a listener whose routes depend on a header that the policy edits.

import { expect, onTestFinished, test } from "vitest";
import { sha256 } from "../../src/bytes/digests.js";
import { toHex, toUtf8 } from "../../src/bytes/encodings.js";
import { deployed, startEnvoy, useEnvoy } from "../support/envoy.js";
import { IS_NATIVE, inWasm } from "../support/hosts.js";
import { loginPolicy } from "../support/login.js";
import { allow, behind, brief, deny, policyOf } from "../support/policy.js";
import { grpcService, option } from "../support/services.js";

const route = (name, headers) => ({
  name,
  match: { prefix: "/", headers },
  metadata: { filter_metadata: { app: { name } } },
  direct_response: { status: 200, body: { inline_string: name } },
});
const when = (name) => [{ name, present_match: true }];
const ROUTES = [
  route("public", when("x-user")),
  route("public", when("x-forwarded-host")),
  route("public", when("cookie")),
  route("admin"),
];
const IS_PUBLIC = 'xds.route_name == "public"';
const IS_ADMIN = 'xds.route_name == "admin"';
const adding = { rules: [allow(IS_PUBLIC, { headers: { "x-team": '"a"' } })] };
const stripping = { identityHeaders: ["x-user", "x-team"] };

const service = await grpcService(() => ({
  ok_response: { headers: [option("authorization", "swapped")] },
}));
const shown = {
  external: {
    url: service.url,
    protocol: "grpc",
    timeout: "5s",
    routeMetadataNamespaces: ["app"],
    identityHeaders: ["x-user"],
  },
};

const withLogin = loginPolicy({ issuer: "https://id" }, {}, [allow(IS_PUBLIC)]);

const POLICIES = {
  login: [withLogin],
  "login, unrouted": [{ ...withLogin, unroutedHeaders: ["cookie"] }],
  shown: [behind(shown)],
  "shown, unrouted": [{ ...behind(shown), unroutedHeaders: ["authorization"] }],
  name: [{ ...stripping, rules: [allow('request.url_path == "/open"'), allow(IS_PUBLIC)] }],
  metadata: [
    { ...stripping, rules: [allow('xds.route_metadata.filter_metadata.app.name == "public"')] },
  ],
  denial: [
    {
      ...stripping,
      default: "allow",
      rules: [deny(IS_ADMIN, { onError: "deny" })],
    },
  ],
  second: [{ ...stripping, default: "allow" }, { rules: [allow(IS_PUBLIC)] }],
  unrouted: [{ ...stripping, unroutedHeaders: ["x-team"], rules: [allow(IS_PUBLIC)] }],
  removing: [{ rules: [allow(IS_PUBLIC, { headers: { "x-forwarded-host": "optional.none()" } })] }],
  copying: [
    {
      rules: [allow(IS_ADMIN, { headers: { "x-user": "request.query_params.?as" } })],
    },
  ],
  adding: [adding],
  "adding, unrouted": [{ ...adding, unroutedHeaders: ["x-team"] }],
  claim: [
    {
      filters: { keys: { apiKey: { keys: { ci: { sha256: toHex(sha256(toUtf8("k"))) } } } } },
      rules: [{ expr: IS_ADMIN, filters: ["keys"], headers: { "x-user": "auth.subject" } }],
    },
  ],
  "added earlier": [
    { rules: [allow(true, { headers: { "x-user": '"a"' } })] },
    { rules: [allow(IS_ADMIN)] },
  ],
};

test("an edit by a plugin in another VM counts too", async () => {
  const [earlier, later] = POLICIES["added earlier"].map((policy) => inWasm(policyOf(policy)));
  earlier.typed_config.config.vm_config.vm_id = "another";
  const main = { filters: [earlier, later], host: { routes: ROUTES } };
  const own = await startEnvoy({ listeners: { main } });
  onTestFinished(own.stop);
  expect((await own.send("main", "/")).status).toBe(400);
});

const proxy = useEnvoy(() => ({
  listeners: Object.fromEntries(
    Object.entries(POLICIES).map(([name, policies]) => [
      name,
      {
        filters: policies.flatMap((policy) => deployed(policy).filters),
        clusters: deployed(policies[0]).clusters,
        host: { routes: ROUTES },
      },
    ]),
  ),
}));

// The native host shows a later filter the new route, which its rules do not allow.
const EDITED_EARLIER = IS_NATIVE ? 403 : 400;

test.each([
  ["name", "/", [], 403],
  ["name", "/", ["x-user: a"], 400],
  ["name", "/", ["x-forwarded-host: a"], "public"],
  ["name", "/open", ["x-user: a"], "admin"],
  ["metadata", "/", ["x-user: a"], 400],
  ["denial", "/", ["x-user: a"], 400],
  ["second", "/", ["x-user: a"], EDITED_EARLIER],
  ["second", "/", ["x-forwarded-host: a"], "public"],
  ["unrouted", "/", ["x-forwarded-host: a", "x-team: a"], "public"],
  ["unrouted", "/", ["x-user: a", "x-team: a"], 400],
  ["removing", "/", ["x-forwarded-host: a"], 400],
  ["removing", "/", ["x-user: a"], "public"],
  ["copying", "/", [], "admin"],
  ["copying", "/?as=a", [], 400],
  ["adding", "/", ["x-user: a"], 400],
  ["adding, unrouted", "/", ["x-user: a"], "public"],
  ["claim", "/", ["x-api-key: k"], 400],
  ["added earlier", "/", [], EDITED_EARLIER],
  ["login", "/", ["cookie: celgate_sso=a"], 400],
  ["login", "/", ["cookie: other=a"], "public"],
  ["login, unrouted", "/", ["cookie: celgate_sso=a", "x-forwarded-host: a"], "public"],
  ["shown", "/", ["x-user: a"], 400],
  ["shown", "/", ["x-forwarded-host: a", "authorization: mine"], 400],
  ["shown", "/", ["x-forwarded-host: a"], 400],
  ["shown, unrouted", "/", ["x-forwarded-host: a", "authorization: mine"], "public"],
])("%s: %s with %j gets %s", async (listener, target, headers, expected) => {
  const { status, body } = await proxy.send(listener, target, { headers });
  expect(status === 200 ? body : status).toBe(expected);
});

test("`check` names the headers that are edited after the route was judged", () => {
  expect(brief(adding)).toMatch(/gets 400 once the policy has edited `x-team`.*unroutedHeaders/);
  expect(brief({ ...adding, unroutedHeaders: ["x-team"] })).toBe("");
});

test("`check` warns that a service which is shown the route cannot edit what it likes", () => {
  const policy = behind({ external: { ...shown.external, identityHeaders: [] } });
  expect(brief(policy)).toContain("gets 400 if the service edits a header");
  expect(brief({ ...policy, unroutedHeaders: ["authorization"] })).toBe("");
});
