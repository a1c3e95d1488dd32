// Replies that Envoy makes up for a check, and failures that a client can cause.

import { describe, expect, test } from "vitest";
import { crowd } from "../../support/crowd.js";
import { deployed, ENVOY_VERSIONS, envoyOf, useEnvoy } from "../../support/envoy.js";
import { scratch } from "../../support/files.js";
import { IS_NATIVE } from "../../support/hosts.js";
import { grpcService, httpService, NOWHERE } from "../../support/services.js";

const files = scratch();
const FRAGILE_BYTES = 100_000;
const GRPC_TYPES = ["application/grpc", "application/grpc+proto", "application/grpc+"];

const ANSWERS = {
  allow: () => ({}),
  "allow-as-grpc": () => ({ headers: { "grpc-status": "0" } }),
  deny: () => ({ status: 403 }),
  hang: () => undefined,
  reset: (response) => void response.destroy(),
  "denied-as-grpc": () => ({ headers: { "grpc-status": "7" } }),
};
const http = await httpService(({ headers, body }, response) =>
  body.length > FRAGILE_BYTES ? { status: 500 } : ANSWERS[headers["x-do"] ?? "deny"](response),
);
const grpc = await grpcService(({ body = "" }) => {
  if (body.length > FRAGILE_BYTES) throw { code: 13 };
  return { status: { code: 7 } };
});

const open = { failureModeAllow: true };
const body = { maxBytes: 1 << 20 };
const SERVICES = {
  closed: { url: http.url, timeout: "1s" },
  down: { url: NOWHERE },
  open: { url: http.url, timeout: "1s", ...open },
  "down-open": { url: NOWHERE, ...open },
  "grpc-down-open": { url: NOWHERE, protocol: "grpc", ...open },
  "missing-open": { cluster: "missing", ...open },
  "grpc-missing-open": { cluster: "missing", protocol: "grpc", ...open },
  "empty-open": { cluster: "empty", ...open },
  "grpc-empty-open": { cluster: "empty", protocol: "grpc", ...open },
  "narrow-open": {
    url: http.url,
    circuitBreakers: { maxConnections: 1, maxPendingRequests: 1 },
    ...open,
  },
  "grpc-narrow-open": {
    url: grpc.url,
    protocol: "grpc",
    circuitBreakers: { maxRequests: 1 },
    ...open,
  },
  "body-open": { url: http.url, body, ...open },
  "grpc-body-open": { url: grpc.url, protocol: "grpc", body, ...open },
};

const setUp = async (version) => ({
  program: await envoyOf(version),
  clusters: [{ name: "empty", type: "STATIC", load_assignment: { cluster_name: "empty" } }],
  listeners: {
    main: deployed({
      filters: Object.fromEntries(
        Object.entries(SERVICES).map(([name, settings]) => [
          name,
          { external: { timeout: "5s", requestHeaders: ["*"], ...settings } },
        ]),
      ),
      rules: Object.keys(SERVICES).map((name) => ({
        expr: `request.url_path.startsWith("/${name}/")`,
        filters: [name],
      })),
    }),
  },
});
const proxy = useEnvoy(setUp);

/** A refusal to a gRPC client is a 200 too, so this tells by who answered. */
async function outcome(target, headers = [], options = []) {
  const reply = await proxy.send("main", target, { headers, options });
  if (reply.details) return reply.details.replace(/^celgate_|\{.*/g, "");
  return reply.upstream.path === target ? "reached" : reply.body;
}

describe.each(GRPC_TYPES)("a check over HTTP with the content type %s", (type) => {
  const check = (service, answer) =>
    outcome(`/${service}/`, [`content-type: ${type}`, `x-do: ${answer}`]);

  test.each([
    ["down", "allow", "filter_error"],
    ["closed", "hang", "filter_error"],
    ["closed", "reset", "filter_error"],
    ["closed", "deny", "filter_denied"],
    ["closed", "allow", "reached"],
    ["closed", "allow-as-grpc", "reached"],
    ["down-open", "allow", "reached"],
    ["open", "denied-as-grpc", "filter_error"],
  ])("%s, asked to %s: %s", async (service, answer, expected) => {
    expect(await check(service, answer)).toBe(expected);
  });
});

describe("failureModeAllow does not forgive", () => {
  test.each(["body-open", "grpc-body-open"])("%s failing on a large body", async (service) => {
    const post = (text) =>
      outcome(`/${service}/`, [], ["--data-binary", `@${files.write("body", text)}`]);
    expect(await post("x")).toBe("filter_denied");
    expect(await post("x".repeat(2 * FRAGILE_BYTES))).toBe("filter_error");
  });

  test.each(["down-open", "grpc-down-open"])("%s for an unusual request", async (service) => {
    expect(await outcome(`/${service}/`)).toBe("reached");
    expect(await outcome(`/${service}/%zz`)).toBe("filter_error");
    expect(await outcome(`/${service}/`, [`x-big: ${"a".repeat(9000)}`])).toBe("filter_error");
  });
});

describe.each(ENVOY_VERSIONS)(
  "a check that %s Envoy cannot send, under failureModeAllow",
  (version) => {
    const own = useEnvoy(() => setUp(version));

    test.each([
      // This is why `render` refuses `failureModeAllow` for the native host.
      ["empty-open", IS_NATIVE ? { 403: 200 } : { 200: 200 }],
      ["grpc-empty-open", IS_NATIVE ? { 403: 200 } : { 200: 200 }],
      ["missing-open", { 403: 200 }],
      ["grpc-missing-open", { 403: 200 }],
      ["narrow-open", { 403: 200 }],
      ["grpc-narrow-open", { 403: 200 }],
    ])("%s", async (service, statuses) => {
      for (const _round of ["cold", "warm"])
        expect(await crowd(own.ports.main, 200, { ":path": `/${service}/` })).toEqual(statuses);
    });
  },
);
