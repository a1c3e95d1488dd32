// Key servers that compress, redirect, or start with a byte order mark.
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { deployed, useEnvoy } from "../../support/envoy.js";
import { httpService } from "../../support/services.js";
import { bearer, ISSUER, signer } from "../../support/tokens.js";

const key = signer("ES256");
const body = JSON.stringify({ keys: [key.jwk] });
const gzipped = { headers: { "content-encoding": "gzip" }, body: gzipSync(body) };
const redirect = (location) => ({ status: 302, headers: { location } });

const ANSWERS = {
  plain: () => ({ body }),
  marked: () => ({ body: `\ufeff${body}` }),
  polite: (headers) => (headers["accept-encoding"] === "identity" ? { body } : gzipped),
  rude: () => gzipped,
  relative: () => redirect("/plain"),
  absolute: () => redirect(`${server.url}/relative`),
  loop: () => redirect("/loop"),
  abroad: () => redirect(`${server.url}.example.com/plain`),
  schemeless: () => redirect("//example.com/plain"),
  missing: () => ({ status: 404 }),
};
const server = await httpService(({ path, headers }) => ANSWERS[path.slice(1)](headers));

const proxy = useEnvoy(() => ({
  listeners: {
    main: deployed({
      filters: Object.fromEntries(
        Object.keys(ANSWERS).map((name) => [
          name,
          { jwt: { issuer: ISSUER, audience: "shop", jwksURI: `${server.url}/${name}` } },
        ]),
      ),
      rules: Object.keys(ANSWERS).map((name) => ({
        expr: `request.url_path == "/${name}"`,
        filters: [name],
      })),
    }),
  },
}));

const statusOf = async (name) =>
  (await proxy.send("main", `/${name}`, { headers: [await bearer(key.sign())] })).status;

test.each(["marked", "polite", "relative", "absolute"])("the keys of %s are read", async (name) => {
  expect(await statusOf(name)).toBe(200);
});

test.each([
  ["rude", "compresses the document unasked, with gzip"],
  ["loop", "the status is 302, a redirect too many or to another origin: /loop"],
  ["abroad", "another origin: http://127.0.0.1"],
  ["schemeless", "another origin: //example.com/plain"],
  ["missing", "the status is 404"],
])("the log says what is wrong with %s", async (name, cause) => {
  expect(await statusOf(name)).toBe(503);
  await expect
    .poll(() => proxy.envoy.log.find((line) => line.includes(`/${name}: `)))
    .toContain(cause);
});
