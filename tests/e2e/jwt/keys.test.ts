// Fetching, rotation and outages.

import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { deployed, startEnvoy, useEnvoy } from "../../support/envoy.js";
import { mutualTls, scratch } from "../../support/files.js";
import { IS_NATIVE } from "../../support/hosts.js";
import { httpService } from "../../support/services.js";
import { bearer, ISSUER, signer } from "../../support/tokens.js";

const tls = mutualTls(scratch());
const [first, second, unknown] = ["first", "second", "unknown"].map((kid) => signer("ES256", kid));

const shared = signer("HS256");

/** By the first segment of the path: the keys, a status, or a promise of either. */
const served = {
  rotating: [first],
  revoking: [first, second],
  failing: [first],
  down: 500,
  healthy: [first],
  found: [first],
  secrets: [shared],
};
const fetches = (name) => keyServer.seen.filter(({ path }) => path.startsWith(`/${name}`)).length;

async function serve({ path }) {
  const state = await served[path.split(/[/?]/)[1]];
  return Array.isArray(state)
    ? { body: JSON.stringify({ keys: state.map(({ jwk }) => jwk) }) }
    : { status: state, body: "<html>" };
}

const identity = { key: readFileSync(tls.server.key), cert: readFileSync(tls.server.cert) };
const keyServer = await httpService(serve);
const secureKeys = await httpService(serve, identity);

function configuration(origin, path) {
  const name = path.split("/")[1];
  const keys =
    name === "secure"
      ? secureKeys.url
      : name === "misnamed"
        ? secureKeys.url.replace("localhost", "127.0.0.1")
        : keyServer.url;
  return {
    body: JSON.stringify({
      issuer: `${origin}/${name === "impostor" ? "other" : name}/`,
      jwks_uri: `${keys}/found?v=1`,
    }),
  };
}

const provider = await httpService(({ path }) => configuration(provider.url, path));
const secureProvider = await httpService(
  ({ path }) => configuration(secureProvider.url, path),
  identity,
);

const fetched = (name, more) => ({
  jwt: { issuer: ISSUER, audience: "shop", jwksURI: `${keyServer.url}/${name}`, ...more },
});
const discovered = (origin, name, more) => ({
  jwt: { issuer: `${origin}/${name}/`, audience: "shop", ...more },
});

const FILTERS = {
  rotating: fetched("rotating", { cooldown: "2s" }),
  revoking: fetched("revoking", { refresh: "1s" }),
  failing: fetched("failing", { refresh: "1s", maxStale: "3s" }),
  down: fetched("down", { issuer: "https://down" }),
  healthy: fetched("healthy"),
  hmac: fetched("secrets", { algorithms: ["HS256"] }),
  unlisted: fetched("secrets"),
  ...Object.fromEntries(
    ["plain", "impostor"].map((name) => [name, discovered(provider.url, name)]),
  ),
  ...Object.fromEntries(
    ["secure", "downgraded", "misnamed"].map((name) => [
      name,
      discovered(secureProvider.url, name, { tls: { ca: tls.authority.cert } }),
    ]),
  ),
};

const policyWith = (filters, ...more) => ({
  filters,
  rules: [
    ...Object.keys(filters).map((name) => ({
      expr: `request.url_path == "/${name}"`,
      filters: [name],
    })),
    ...more,
  ],
});

const proxy = useEnvoy(() => ({
  listeners: {
    main: deployed(policyWith(FILTERS, { expr: true, filters: [{ anyOf: ["down", "healthy"] }] })),
  },
}));

const status = async (target, token) =>
  (await proxy.send("main", target, { headers: token ? [await bearer(token)] : [] })).status;
const eventually = (read) => expect.poll(read, { timeout: 15_000, interval: 100 });

test("an unknown kid causes one shared fetch, and then a cooldown", async () => {
  expect(await status("/rotating", first.sign())).toBe(200);
  // In the Wasm host, Envoy's main thread runs the module too, so two fetches come at the start.
  await eventually(() => fetches("rotating")).toBe(IS_NATIVE ? 1 : 2);
  const before = fetches("rotating");
  served.rotating = sleep(500, [first, second]);
  expect(
    await Promise.all(Array.from({ length: 8 }, () => status("/rotating", second.sign()))),
  ).toEqual(Array(8).fill(200));
  for (let i = 0; i < 3; i++) expect(await status("/rotating", unknown.sign())).toBe(401);
  expect(fetches("rotating")).toBe(before + 1);
  served.rotating = [unknown];
  await eventually(() => status("/rotating", unknown.sign())).toBe(200);
});

test("a key that a background refresh no longer finds takes its cached tokens along", async () => {
  const [revoked, kept] = await Promise.all([first.sign(), second.sign()]);
  expect([await status("/revoking", revoked), await status("/revoking", kept)]).toEqual([200, 200]);
  served.revoking = [second];
  await eventually(() => status("/revoking", revoked)).toBe(401);
  expect(await status("/revoking", kept)).toBe(200);
});

test("an outage keeps the last good keys for maxStale, cached tokens too, and then recovers", async () => {
  const cached = await first.sign();
  expect(await status("/failing", cached)).toBe(200);
  const before = fetches("failing");
  served.failing = 200;
  await eventually(() => fetches("failing")).toBeGreaterThan(before);
  expect([await status("/failing", cached), await status("/failing", first.sign())]).toEqual([
    200, 200,
  ]);
  await eventually(() => status("/failing", cached)).toBe(503);
  served.failing = [first];
  await eventually(() => status("/failing", cached)).toBe(200);
});

test("with no keys, only the requests that need this issuer get 503", async () => {
  expect([
    await status("/down", first.sign({ iss: "https://down" })),
    await status("/down"),
    await status("/either", first.sign()),
  ]).toEqual([503, 401, 200]);
  expect(proxy.envoy.log.join("\n")).toContain(
    `celgate cannot get the keys of ${keyServer.url}/down: the status is 500`,
  );
});

test("a fetched `oct` key counts only where the policy lists HS", async () => {
  expect([await status("/hmac", shared.sign()), await status("/unlisted", shared.sign())]).toEqual([
    200, 401,
  ]);
});

test("requests wait for the first keys", async () => {
  served.waiting = new Promise((resolve) => {
    served.release = resolve;
  });
  const fresh = await startEnvoy({
    listeners: { main: deployed(policyWith({ waiting: fetched("waiting") })) },
  });
  try {
    const replies = Promise.all(
      [first, unknown].map(
        async (key) =>
          (await fresh.send("main", "/waiting", { headers: [await bearer(key.sign())] })).status,
      ),
    );
    await sleep(400);
    served.release([first]);
    expect(await replies).toEqual([200, 401]);
  } finally {
    await fresh.stop();
  }
});

test.each([
  ["plain", provider, 200],
  ["secure", secureProvider, 200],
  ["impostor", provider, 503],
  ["downgraded", secureProvider, 503],
  ["misnamed", secureProvider, 503],
])(
  "discovery from the %s issuer, whose keys are on another server",
  async (name, { url }, expected) => {
    expect(await status(`/${name}`, first.sign({ iss: `${url}/${name}/` }))).toBe(expected);
  },
);

test("a secret that is not in Envoy's environment stops the configuration", async () => {
  const policy = policyWith({
    a: { jwt: { issuer: ISSUER, audience: "shop", hmacKey: { env: "NO_SUCH_SECRET" } } },
  });
  await expect(startEnvoy({ listeners: { main: deployed(policy) } })).rejects.toThrow(
    "the VM's environment lacks the variable NO_SUCH_SECRET",
  );
});
