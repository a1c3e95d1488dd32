import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { deployed, useEnvoy } from "../../support/envoy.js";
import { mutualTls, scratch } from "../../support/files.js";
import { documents, GATEWAY, resource, secret } from "../../support/manifests.js";
import { configurationOf } from "../../support/policy.js";
import { httpService } from "../../support/services.js";
import { bearer, encode, ISSUER, now, signer } from "../../support/tokens.js";

const tls = mutualTls(scratch());
const key = signer("RS256");
const serve = () => ({ body: JSON.stringify({ keys: [key.jwk] }) });
const server = await httpService(serve);
const untrusted = await httpService(serve, {
  key: readFileSync(tls.server.key),
  cert: readFileSync(tls.server.cert),
});

const BODY = `{"why": {{ .message | json "" }}, "status": {{ .httpStatus }}
{{- if .error.ValidationError }}, "bits": {{ .error.ValidationError.Errors }}, "expired": {{ eq .error.ValidationError.Errors 16 }}{{ end }}}`;

const FILTERS = {
  loose: { issuer: ISSUER, audience: "shop" },
  strict: {
    issuer: ISSUER,
    audience: "shop",
    requireIssuer: true,
    requireAudience: true,
    requireExpiresAt: true,
    requireNotBefore: true,
    requireIssuedAt: true,
    leewayForIssuedAt: "1m",
  },
  unsigned: { jwksURI: undefined, validAlgorithms: ["none"] },
  insecure: { jwksURI: untrusted.url, insecureTLS: true, renegotiateTLS: "onceAsClient" },
  verifying: { jwksURI: untrusted.url },
  injecting: {
    injectRequestHeaders: [
      { name: "X-User", value: "{{ .token.Claims.sub }}\n" },
      {
        name: "X-Issued",
        value:
          '{{ .token.Claims.iat }} {{ printf "%.0f" .token.Claims.iat }} {{ .token.Claims.none }} {{ .httpRequestHeader.Get "X-Trace" }}',
      },
      {
        name: "X-Team",
        value:
          '{{ if hasKey .token.Claims "team" }}{{ .token.Claims.team.name }}{{ else }}{{ doNotSet }}{{ end }}',
      },
    ],
  },
  custom: {
    errorResponse: {
      realm: "shop",
      headers: [
        { name: "Content-Type", value: "application/problem+json" },
        { name: "X-Trace", value: '{{ .httpRequestHeader.Get "x-trace" }}' },
      ],
      bodyTemplate: BODY,
    },
  },
};

const MANIFESTS = documents(
  ...Object.entries(FILTERS).map(([name, fields]) =>
    resource("Filter", name, { JWT: { jwksURI: server.url, ...fields } }),
  ),
  resource(
    "Filter",
    "keys",
    { v3APIKey: { httpHeader: "X-Key", keys: [{ secretName: "keys" }] } },
    "getambassador.io/v2",
  ),
  { ...secret("keys", { one: "first-key" }), stringData: { two: "second-key" } },
  resource("FilterPolicy", "legacy", {
    rules: [
      ...[...Object.keys(FILTERS), "keys"].map((name) => ({
        path: `/${name}`,
        filters: [{ name }],
      })),
      { path: "/scopes", filters: [{ name: "loose", arguments: { scopes: ["a"] } }] },
      {
        path: "/either",
        filters: [{ name: "injecting", onDeny: "continue", onAllow: "break" }, { name: "keys" }],
      },
    ],
  }),
  resource(
    "Filter",
    "modern",
    { type: "jwt", jwt: { jwksURI: server.url, httpClientSettings: { maxStale: "1h" } } },
    GATEWAY,
  ),
  resource(
    "FilterPolicy",
    "modern",
    {
      rules: [
        {
          path: "/modern",
          filterRefs: [{ name: "modern", arguments: { type: "jwt", jwt: { scope: ["a", "b"] } } }],
        },
      ],
    },
    GATEWAY,
  ),
);

const proxy = useEnvoy(() => ({ listeners: { main: deployed(MANIFESTS) } }));
const send = async (target, ...headers) =>
  proxy.send("main", target, { headers: await Promise.all(headers) });

test.each([
  ["/loose", "{}", 200],
  ["/loose", { iss: "other" }, 401],
  ["/loose", { aud: "other" }, 401],
  ["/loose", { exp: now() - 5 }, 401],
  ["/loose", { iat: now() + 600 }, 401],
  ["/strict", { nbf: 1, iat: now() + 50 }, 200],
  ...["iss", "aud", "exp", "nbf", "iat"].map((claim) => [
    "/strict",
    { nbf: 1, iat: 1, [claim]: undefined },
    401,
  ]),
  ["/scopes", {}, 403],
  ["/scopes", { scp: ["a"] }, 200],
  ["/modern", { scope: "a" }, 403],
  ["/modern", { scope: "b a" }, 200],
  ["/insecure", {}, 200],
  ["/verifying", {}, 503],
  ["/unsigned", {}, 401],
])("%s with %j gets %i", async (target, claims, status) => {
  expect((await send(target, bearer(key.sign(claims)))).status).toBe(status);
});

test("`none` works only where a manifest names it", async () => {
  const token = `${encode({ alg: "none" })}.${encode({})}.`;
  expect(
    await Promise.all(
      [
        ["/unsigned", token],
        ["/unsigned", `${token}AAAA`],
        ["/loose", token],
      ].map(async ([target, text]) => (await send(target, bearer(text))).status),
    ),
  ).toEqual([200, 401, 401]);
});

test("templates set headers, and doNotSet does not let a client's own through", async () => {
  const token = bearer(key.sign({ iat: 1_516_239_022 }));
  for (const trace of ["first", "cached"]) {
    const { headers } = (
      await send("/injecting", token, `x-trace: ${trace}`, "x-team: forged", "x-user: forged")
    ).upstream;
    expect([headers["x-user"], headers["x-issued"], headers["x-team"]]).toEqual([
      "alice",
      `1.516239022e+09 1516239022 <no value> ${trace}`,
      undefined,
    ]);
  }
  expect(
    (await send("/either", "x-key: first-key", "x-user: forged")).upstream.headers,
  ).not.toHaveProperty("x-user");
});

test.each([{ team: "no map" }, { sub: "a\r\nx-admin: 1" }])(
  "a template that cannot give a header for %j denies, whatever onDeny says",
  async (claims) => {
    expect((await send("/either", bearer(key.sign(claims)), "x-key: first-key")).status).toBe(500);
  },
);

test("errors are JSON by default, or what errorResponse says", async () => {
  const plain = await send("/loose");
  expect(plain.headers).toMatchObject({
    "content-type": "application/json",
    "www-authenticate": 'Bearer realm="loose.default"',
  });
  expect(JSON.parse(plain.body)).toEqual({ message: "the request has no token", status_code: 401 });
  expect(Object.keys(JSON.parse((await send("/verifying", bearer(key.sign()))).body))).toEqual([
    "message",
    "request_id",
    "status_code",
  ]);
  const expired = await send("/custom", bearer(key.sign({ exp: 1 })), "x-trace: 7");
  expect(expired.headers).toMatchObject({
    "content-type": "application/problem+json",
    "x-trace": "7",
    "www-authenticate": expect.stringContaining('realm="shop"'),
  });
  expect(JSON.parse(expired.body)).toEqual({
    why: "the token has expired",
    status: 401,
    bits: 16,
    expired: true,
  });
  expect(JSON.parse((await send("/custom")).body)).toEqual({
    why: "the request has no token",
    status: 401,
  });
});

test("every value of an APIKey's Secret is a key, and none is in the bundle", async () => {
  expect(
    await Promise.all(
      ["first-key", "second-key", "one"].map(
        async (text) => (await send("/keys", `x-key: ${text}`)).status,
      ),
    ),
  ).toEqual([200, 200, 403]);
  expect(JSON.parse((await send("/keys")).body).status_code).toBe(403);
  expect(Buffer.from(configurationOf(MANIFESTS).bundle, "base64").toString()).not.toMatch(
    /first-key|second-key/,
  );
});
