// npm run test:istio: what `render istio` prints is safe on a sidecar as it stands.
import { describe, expect, test } from "vitest";
import { claimPort } from "../../src/local/envoy-process.js";
import { modulePath } from "../../src/node/platform.js";
import { curl } from "../support/curl.js";
import { scratch } from "../support/files.js";
import { allow } from "../support/policy.js";
import { startSidecar } from "./mesh.js";
import { expectEnforced, policyWith, render } from "./support.js";

const files = scratch();
const MODULE = ["--module", `file://${modulePath("celgate.wasm")}`];
const POLICY = {
  rules: [
    allow('request.url_path == "/open"'),
    allow('request.url_path == "/admin" && cidr("10.0.0.0/8").containsIP(source.ip)'),
    allow('request.url_path == "/local" && source.ip == "127.0.0.1"'),
  ],
};
const FORGED = { headers: ["x-forwarded-for: 10.0.0.1", "x-request-id: kept"] };
const ports = { HTTP: await claimPort(0), undeclared: await claimPort(0), TCP: await claimPort(0) };
const send = (protocol, path, options) =>
  curl(`http://127.0.0.1:${ports[protocol]}`, path, options);
const status = async (...request) => (await send(...request)).status;

async function guardedBy(...manifests) {
  await startSidecar(files, manifests.join("---\n"), ports);
  await expect.poll(() => status("undeclared", "/open"), { timeout: 20_000 }).toBe(200);
}

const rendered = (policy, ...flags) => render(files, "istio", policy, ...MODULE, ...flags);

/** The status of each way round the policy. It is 0 where the connection is closed. */
const attempts = async () => ({
  plain: await status("undeclared", "/admin"),
  forged: await status("HTTP", "/admin", FORGED),
  forgedUndeclared: await status("undeclared", "/admin", FORGED),
  old: await status("undeclared", "/admin", { protocol: "http1.0" }),
  tcp: await status("TCP", "/admin"),
});
const REFUSED = { plain: 403, forged: 403, forgedUndeclared: 403, old: 0, tcp: 0 };

describe.each([[["-l", "app=shop"]], [[]]])("with the flags %j", (flags) => {
  test("no way round the policy is open, and other requests arrive as they were", async () => {
    await guardedBy(await rendered(POLICY, ...flags));
    expect(await attempts()).toEqual(REFUSED);
    expect((await send("HTTP", "/local", FORGED)).upstream.headers).toMatchObject({
      "x-forwarded-for": "10.0.0.1",
      "x-request-id": "kept",
    });
    expect(await status("undeclared", "/open", { protocol: "http2-prior-knowledge" })).not.toBe(0);
  });
});

test.each([
  [["--no-remote-address"], { forged: 200, forgedUndeclared: 200 }],
  [["--no-deny-tcp"], { old: 200, tcp: 200 }],
  [["--tcp-port", String(ports.TCP)], { tcp: 200 }],
])("%j opens only what it says", async (flags, opened) => {
  await guardedBy(await rendered(POLICY, "-l", "app=shop", ...flags));
  expect(await attempts()).toEqual({ ...REFUSED, ...opened });
});

test("another workload's policy neither replaces this one nor applies here", async () => {
  await guardedBy(
    await rendered(POLICY, "-l", "app=shop"),
    await rendered({ default: "deny" }, "-l", "app=other"),
  );
  expect(await attempts()).toEqual(REFUSED);
});

test("it fetches keys, calls out and reads a large body", async () => {
  await guardedBy(await rendered(policyWith({ maxBytes: 3 << 20 }), "-l", "app=shop"));
  const upload = "0123456789".repeat(250_000);
  await expectEnforced(files, ports.HTTP, upload, upload);
});
