// `authenticate`: who the caller is, before a rule matches.
import { describe, expect, onTestFinished, test } from "vitest";
import { answerTo, session } from "../support/crowd.js";
import { deployed, ENVOY_VERSIONS, envoyOf, startEnvoy, useEnvoy } from "../support/envoy.js";
import { allow, deny } from "../support/policy.js";
import { httpService, sha256 } from "../support/services.js";
import { ISSUER, signer } from "../support/tokens.js";

const [staff, partner, forger] = ["staff", "partner", "staff"].map((kid) => signer("ES256", kid));
const PARTNERS = "https://partners.example.com";
const jwtOf = (key, issuer) => ({
  jwt: { issuer, audience: "shop", jwks: { keys: [key.jwk] } },
});
const service = await httpService(() => ({}));
/** It answers once a test lets it. */
let gate;
const keys = await httpService(async () => {
  await gate;
  return { body: JSON.stringify({ keys: [staff.jwk] }) };
});

const filters = {
  users: jwtOf(staff, ISSUER),
  partners: jwtOf(partner, PARTNERS),
  robots: { apiKey: { keys: { ci: { sha256: sha256("secret"), scopes: ["deploy"] } } } },
  authz: { external: { url: service.url, timeout: "5s" } },
};
const WHO = { "x-who": 'auth.?filter.orValue("nobody") + ":" + auth.?subject.orValue("")' };
const shop = {
  filters,
  authenticate: ["users", "robots", "partners"],
  rules: [
    { match: "/healthz", action: "allow" },
    { match: "/closed", action: "deny" },
    deny('auth.claims[?"suspended"].orValue(false) && request.url_path != "/open"'),
    { match: "/open", action: "allow" },
    { match: "/home", action: "allow", headers: WHO },
    allow("params.id == auth.subject", { match: "/users/{id}", headers: WHO }),
    deny("!auth.authenticated", { match: "/hidden", response: { status: 404 } }),
    { match: "/asked", filters: ["authz"], headers: WHO },
    { match: "/again", filters: [{ name: "users", scope: "read" }], headers: WHO },
    { match: "/deploy", filters: ["robots"], require: 'auth.subject == "ci"', headers: WHO },
    allow('request.method != "DELETE" && auth.authenticated', { match: "/forms" }),
  ],
};
const slow = {
  filters: {
    users: { jwt: { issuer: ISSUER, audience: "shop", jwksURI: keys.url } },
    reader: { external: { url: service.url, timeout: "5s", body: { maxBytes: 1000 } } },
  },
  authenticate: ["users"],
  rules: [{ expr: 'auth.subject == "ann"', onError: "skip", filters: ["reader"], headers: WHO }],
};
const team = (host, name) => ({
  filters: { [name]: filters[name] },
  authenticate: [name],
  rules: [allow("auth.authenticated", { match: `${host}/{rest...}`, headers: WHO })],
});

const bearer = async (key, claims) =>
  `authorization: Bearer ${await key.sign({ sub: "ann", ...claims })}`;
const ANN = await bearer(staff, { scope: "read" });
const PAT = await bearer(partner, { iss: PARTNERS, sub: "pat" });
const FORGED = await bearer(forger);
const [KEY, WRONG_KEY] = ["x-api-key: secret", "x-api-key: guess"];

describe.each(ENVOY_VERSIONS)("on %s Envoy", (version) => {
  const proxy = useEnvoy(async () => ({
    program: await envoyOf(version),
    listeners: {
      shop: deployed(shop),
      teams: deployed(team("a.test", "users"), team("*.test", "robots")),
    },
  }));
  const outcomeOf = async (listener, path, headers, more) => {
    const reply = await proxy.send(listener, path, { headers, ...more });
    return reply.status === 200 ? (reply.upstream.headers["x-who"] ?? 200) : reply.status;
  };

  test.each([
    ["a rule that needs no identity checks no token", "/healthz", [FORGED], 200],
    ["nor does one that a later conjunct rules out", "/open", [FORGED], 200],
    ["a denial before anybody is asked is no challenge", "/closed", [], 403],
    ["a stranger may pass", "/home", [], "nobody:"],
    ["a token says who it is", "/home", [ANN], "users:ann"],
    ["a key does too", "/home", [KEY], "robots:ci"],
    ["each filter on one place is tried", "/home", [PAT], "partners:pat"],
    ["a forged token never makes a stranger", "/home", [FORGED], 401],
    ["nor does a wrong key", "/home", [WRONG_KEY], 401],
    ["a good key does not save a forged token", "/home", [FORGED, KEY], 401],
    ["the first filter that finds a credential decides", "/home", [WRONG_KEY, ANN], "users:ann"],
    ["a parameter can be the subject", "/users/ann", [ANN], "users:ann"],
    ["another's is forbidden", "/users/bob", [ANN], 403],
    ["in every reading", "/users/ann%2F", [ANN], 403],
    ["a stranger gets the challenge", "/users/ann", [], 401],
    ["by default too", "/nowhere", [], 401],
    ["but not in place of a rule's response", "/hidden", [], 404],
    ["an odd spelling still needs the identity", "/%6fpen/../home", [FORGED], 400],
    ["a second reading can need it", "/%6fpen", [FORGED], 401],
    ["a service keeps the identity", "/asked", [ANN], "users:ann"],
    ["a filter that has authenticated counts for its chain", "/again", [ANN], "users:ann"],
    ["but not for another filter's", "/again", [PAT], 401],
    ["a chain's own filter gives its identity", "/deploy", [ANN, KEY], "robots:ci"],
    ["and must allow", "/deploy", [ANN], 401],
  ])("%s", async (_, path, headers, expected) => {
    expect(await outcomeOf("shop", path, headers)).toBe(expected);
  });

  test("claims decide, and scopes are still asked for", async () => {
    expect(await outcomeOf("shop", "/home", [await bearer(staff, { suspended: true })])).toBe(403);
    const reply = await proxy.send("shop", "/again", { headers: [await bearer(staff)] });
    expect(reply.headers["www-authenticate"]).toContain("insufficient_scope");
    const named = [await bearer(staff, { sub: "ci" }), WRONG_KEY];
    expect(await outcomeOf("shop", "/deploy", named)).toBe(401);
  });

  test("the challenge is the first filter's", async () => {
    const { headers, details } = await proxy.send("shop", "/nowhere");
    expect(headers["www-authenticate"]).toMatch(/^Bearer realm="[^"]*"$/);
    expect(details).toBe("celgate_unauthenticated{default:users}");
  });

  test("a credential that nobody has checked does not reach the upstream", async () => {
    const { upstream } = await proxy.send("shop", "/home", {
      headers: [ANN, WRONG_KEY, "x-who: root"],
    });
    expect(upstream.headers).not.toHaveProperty("x-api-key");
    const odd = await proxy.send("shop", "/home", { headers: [FORGED.replace("Bearer", "Token")] });
    expect(odd.upstream.headers).not.toHaveProperty("authorization");
  });

  test("a method in the body is judged with the identity", async () => {
    const post = (method) =>
      outcomeOf("shop", "/forms", [ANN], { options: ["-d", `_method=${method}`] });
    expect([await post("PUT"), await post("DELETE")]).toEqual([200, 403]);
  });

  test("each file has the identity of its own list", async () => {
    const at = (host, ...headers) => outcomeOf("teams", "/", [`host: ${host}`, ...headers]);
    expect([
      await at("a.test", ANN),
      await at("b.test", ANN),
      await at("b.test", KEY, FORGED),
    ]).toEqual(["users:ann", 401, "robots:ci"]);
    expect([await at("a.test", KEY), await at("a.test", ANN, KEY)]).toEqual([
      "robots:ci",
      "users:ann",
    ]);
  });

  test("a body that comes while the keys are fetched is there for the rule's service", async () => {
    let open;
    gate = new Promise((resolve) => {
      open = resolve;
    });
    const own = await startEnvoy({
      program: await envoyOf(version),
      listeners: { slow: deployed(slow) },
    });
    onTestFinished(own.stop);
    const client = session(own.ports.slow);
    const authorization = ANN.replace("authorization: ", "");
    const answer = answerTo(client.request({ ":method": "POST", authorization }).end("a=1"));
    expect((await answerTo(client.request()))[":status"]).toBe(401);
    open();
    expect((await answer)[":status"]).toBe(200);
    expect(service.seen.at(-1).body.toString()).toBe("a=1");
  });
});
