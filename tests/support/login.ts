// A real OpenID provider, our service, and an Envoy in front of both.

import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { errors } from "oidc-provider";
import { demoProvider } from "../../examples/login/provider.js";
import { listenOnLoopback } from "../../src/local/echo.js";
import { serviceSettingsOf } from "../../src/model/service.js";
import { policyClusters } from "../../src/render/envoy-clusters.js";
import { createLog } from "../../src/service/log.js";
import { startService } from "../../src/service/service.js";
import { Browser } from "./browser.js";
import { startEnvoy } from "./envoy.js";
import { filterFor } from "./hosts.js";
import { policyOf } from "./policy.js";

export const SHOP = "http://shop.localhost";
export const SECRET = "a secret with spaces, +, % and :, and long enough for HS512 to take it";
export const SESSION_KEY = "k".repeat(32);

process.env.SHOP_SECRET = SECRET;

const CALLBACKS = [
  "/.celgate/sso/callback",
  "/.ambassador/oauth2/redirection-endpoint",
  "/own/callback",
];

export const client = (client_id, more = {}) => ({
  client_id,
  client_secret: SECRET,
  grant_types: ["authorization_code", "refresh_token", "client_credentials", "password"],
  redirect_uris: [SHOP, "https://shop.localhost"].flatMap((origin) =>
    CALLBACKS.map((path) => origin + path),
  ),
  post_logout_redirect_uris: [`${SHOP}/bye`, `${SHOP}/.ambassador/oauth2/post-logout-redirect`],
  ...more,
});

function addPasswordGrant(provider) {
  const grant = async (context, next) => {
    const { client: caller, params } = context.oidc;
    if (params.password !== "sésame") throw new errors.InvalidGrant("wrong password");
    const granted = new provider.Grant({ accountId: params.username, clientId: caller.clientId });
    const scope = `openid ${params.scope ?? ""}`.replace("forbidden", "").trim();
    granted.addOIDCScope(scope);
    const token = new provider.AccessToken({
      accountId: params.username,
      client: caller,
      grantId: await granted.save(),
      scope,
    });
    context.body = {
      access_token: await token.save(),
      token_type: "Bearer",
      expires_in: token.expiration,
      scope,
    };
    await next();
  };
  provider.registerGrantType("password", grant, ["username", "password", "scope"]);
}

/**
 * Set `lifetime` (seconds) for new access tokens, `rewrite` to alter a reply's JSON, and `intercept`
 * to take a request in hand. The resource `urn:jwt` gives JWT access tokens.
 */
export async function startProvider({ clients = [], tls, features, ...configuration } = {}) {
  const server = tls ? createTlsServer(tls) : createServer({ maxHeaderSize: 128 << 10 });
  const { url, close } = await listenOnLoopback(server);
  const issuer = tls ? `https://localhost:${url.port}` : url.origin;
  const idp = { issuer, close, lifetime: 600, requests: [], padding: "" };
  const jwtResource = { audience: "api", scope: "read write", accessTokenFormat: "jwt" };
  const provider = demoProvider(issuer, {
    clients: [client("shop"), ...clients],
    scopes: ["openid", "offline_access", "read", "write", "forbidden", "https://api/read"],
    ttl: { AccessToken: () => idp.lifetime, ClientCredentials: () => idp.lifetime },
    pkce: { required: () => false },
    extraTokenClaims: () => ({ padding: idp.padding }),
    expiresWithSession: () => false,
    features: {
      clientCredentials: { enabled: true },
      jwtUserinfo: { enabled: true },
      resourceIndicators: {
        defaultResource: (context) =>
          context.oidc.params.grant_type === "client_credentials" ? "urn:jwt" : undefined,
        useGrantedResource: () => true,
        getResourceServerInfo: () => jwtResource,
      },
      ...features,
    },
    ...configuration,
  });
  addPasswordGrant(provider);
  provider.use(async (context, next) => {
    await next();
    const { path, status, headers, oidc } = context;
    idp.requests.push({
      path,
      status,
      headers,
      params: { ...oidc?.body, ...context.query },
      reply: context.body,
    });
    if (idp.rewrite)
      context.body = (await idp.rewrite(path, context.body, context)) ?? context.body;
  });
  const handle = provider.callback();
  server.on(
    "request",
    (request, response) => idp.intercept?.(request, response) || handle(request, response),
  );
  idp.grants = (type) => idp.requests.filter(({ params }) => params.grant_type === type);
  idp.reset = () =>
    Object.assign(idp, {
      lifetime: 600,
      requests: [],
      padding: "",
      rewrite: undefined,
      intercept: undefined,
    });
  return idp;
}

export async function serviceFor(policy, options = {}) {
  const lines = [];
  const log = createLog("debug", { write: (line) => lines.push(line) });
  const service = await startService(serviceSettingsOf(policy), {
    address: "127.0.0.1",
    port: 0,
    adminPort: 0,
    log,
    ...options,
  });
  const metrics = async () => (await fetch(`${service.adminUrl}metrics`)).text();
  const checks = async () =>
    [...(await metrics()).matchAll(/check_seconds_count.* (\d+)/g)].reduce(
      (sum, [, count]) => sum + Number(count),
      0,
    );
  return { ...service, lines, metrics, checks };
}

/** The policy in a real Envoy, with its service. */
export const startGate = (sources, options) => startGateFor(policyOf(...[sources].flat()), options);

/** `before` are filters ahead of ours. */
export async function startGateFor(
  policy,
  { replicas = 1, workers, manager, before = [], ...options } = {},
) {
  const services = await Promise.all(
    Array.from({ length: serviceSettingsOf(policy) ? replicas : 0 }, () =>
      serviceFor(policy, options),
    ),
  );
  const filters = [...before, filterFor(policy)];
  const clusters = policyClusters(policy, { urls: services.map(({ url }) => url) });
  const proxy = await startEnvoy({ listeners: { main: { filters, clusters, manager } }, workers });
  return {
    ...proxy,
    policy,
    services,
    service: services[0],
    browser: () => new Browser(proxy.ports.main),
    stop: () => Promise.all([proxy.stop(), ...services.map((service) => service.stop())]),
  };
}

/** A native policy in which a login guards all but /open, and /write needs a scope. */
export function loginPolicy(idp, settings = {}, rules = []) {
  const headers = { "x-user": "auth.subject", "x-scopes": 'auth.scopes.join(" ")' };
  const scoped = (scope) => ({
    expr: `request.url_path == "/${scope}"`,
    filters: [{ name: "sso", scope }],
    headers,
  });
  return {
    filters: {
      sso: {
        oauth2: {
          issuer: idp.issuer,
          clientID: "shop",
          clientSecret: { env: "SHOP_SECRET" },
          origins: [SHOP],
          ...settings,
        },
      },
    },
    rules: [
      ...rules,
      { expr: 'request.url_path in ["/open", "/bye"]', action: "allow" },
      ...["read", "write", "forbidden"].map(scoped),
      { expr: true, filters: ["sso"], headers },
    ],
  };
}
