// A real OpenID provider, of which the policy knows only the issuer.
import { createServer } from "node:http";
import Provider from "oidc-provider";
import { afterAll, expect, test } from "vitest";
import { listenOnLoopback } from "../../../src/local/echo.js";
import { deployed, useEnvoy } from "../../support/envoy.js";
import { bearer, signer } from "../../support/tokens.js";

const server = createServer();
const { url, close } = await listenOnLoopback(server);
afterAll(close);

const provider = new Provider(url.origin, {
  jwks: {
    keys: ["RS256", "ES256", "EdDSA"].map((alg) =>
      signer(alg).privateKey.export({ format: "jwk" }),
    ),
  },
  clients: [
    {
      client_id: "reports",
      client_secret: "secret",
      grant_types: ["client_credentials"],
      response_types: [],
    },
  ],
  cookies: { keys: ["unused"] },
  ttl: { ClientCredentials: 600 },
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    resourceIndicators: {
      getResourceServerInfo: (_, resource) => {
        const [, audience, alg] = resource.split(":");
        return { audience, scope: "read write", accessTokenFormat: "jwt", jwt: { sign: { alg } } };
      },
    },
  },
});
server.on("request", provider.callback());

async function accessToken(audience, alg, scope) {
  const reply = await fetch(`${url.origin}/token`, {
    method: "POST",
    headers: { authorization: `Basic ${btoa("reports:secret")}` },
    body: new URLSearchParams({
      grant_type: "client_credentials",
      resource: `urn:${audience}:${alg}`,
      scope,
    }),
  });
  return (await reply.json()).access_token;
}

const proxy = useEnvoy(() => ({
  listeners: {
    main: deployed({
      filters: { api: { jwt: { issuer: url.origin, audience: "shop" } } },
      rules: [
        {
          expr: true,
          filters: [{ name: "api", scope: "write" }],
          headers: { "x-user": "auth.subject" },
        },
      ],
    }),
  },
}));

const send = async (...args) =>
  proxy.send("main", "/", { headers: [await bearer(accessToken(...args))] });

test.each(["RS256", "ES256"])("its %s access token passes", async (alg) => {
  expect((await send("shop", alg, "read write")).upstream.headers["x-user"]).toBe("reports");
});

test.each([
  ["shop", "RS256", "read", 403, "the token lacks a required scope"],
  ["other", "RS256", "write", 401, "the token's audience is not accepted"],
  ["shop", "PS256", "write", 401, "the token's algorithm is not accepted"],
  ["shop", "EdDSA", "write", 401, "the token's algorithm is not accepted"],
])(
  "one for %s in %s with the scope %s gets %i",
  async (audience, alg, scope, status, description) => {
    const reply = await send(audience, alg, scope);
    expect(reply.status).toBe(status);
    expect(String(reply.headers["www-authenticate"])).toContain(description);
  },
);
