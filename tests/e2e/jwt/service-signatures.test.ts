// PS and EdDSA tokens, whose signatures the service checks.
import { afterAll, expect, test } from "vitest";
import { startGate } from "../../support/login.js";
import { httpService } from "../../support/services.js";
import { bearer, encode, ISSUER, now, signer } from "../../support/tokens.js";

const ALGORITHMS = ["PS256", "PS384", "PS512", "EdDSA", "ES256"];
const signers = Object.fromEntries(ALGORITHMS.map((alg) => [alg, signer(alg)]));
const jwks = { keys: Object.values(signers).map(({ jwk }) => jwk) };
const keys = await httpService(() => ({ body: JSON.stringify(jwks) }));
const jwt = (settings) => ({
  jwt: { issuer: ISSUER, audience: "shop", algorithms: ALGORITHMS, ...settings },
});

const gate = await startGate({
  filters: {
    inline: jwt({ jwks }),
    fetched: jwt({ jwksURI: keys.url }),
    narrow: jwt({ jwksURI: keys.url, algorithms: ["EdDSA"] }),
  },
  rules: ["inline", "fetched", "narrow"].map((name) => ({
    expr: `request.url_path == "/${name}"`,
    filters: [name],
    headers: { "x-user": "auth.subject" },
  })),
});
afterAll(gate.stop);

const send = async (path, token) => gate.send("main", path, { headers: [await bearer(token)] });

test.each(
  ALGORITHMS.flatMap((alg) => [
    [alg, "/inline"],
    [alg, "/fetched"],
  ]),
)("%s passes at %s", async (alg, path) => {
  expect((await send(path, signers[alg].sign())).upstream.headers["x-user"]).toBe("alice");
});

test.each([
  ["another key", "/fetched", () => signer("EdDSA").sign()],
  ["an unknown key", "/inline", () => signer("EdDSA", "new").sign()],
  ["an algorithm that is not named", "/narrow", () => signers.PS256.sign()],
  ["an expired token", "/inline", () => signers.EdDSA.sign({ exp: now() - 600 })],
  ["another audience", "/inline", () => signers.PS256.sign({ aud: "other" })],
  [
    "changed claims",
    "/inline",
    async () =>
      (await signers.EdDSA.sign()).replace(
        /\..*\./,
        `.${encode({ iss: ISSUER, aud: "shop", exp: now() + 60 })}.`,
      ),
  ],
])("%s is refused", async (_, path, token) => {
  expect((await send(path, token())).status).toBe(401);
});

test("a token is not sent again under its lease; without the service it gets 503, and others pass", async () => {
  const token = await signers.EdDSA.sign({ jti: "leased" });
  await send("/inline", token);
  await gate.service.stop();
  const statuses = [token, signers.EdDSA.sign({ jti: "new" }), signers.ES256.sign()].map(
    async (one) => (await send("/inline", one)).status,
  );
  expect(await Promise.all(statuses)).toEqual([200, 503, 200]);
});
