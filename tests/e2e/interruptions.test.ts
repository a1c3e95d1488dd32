// Clients that leave, replies that come late, and reloads, all in the middle of a check.

import { once } from "node:events";
import { renameSync } from "node:fs";
import { constants } from "node:http2";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { discoveredFilter } from "../../src/render/envoy-filter.js";
import { typed } from "../../src/render/envoy-parts.js";
import { session } from "../support/crowd.js";
import { deployed, useEnvoy } from "../support/envoy.js";
import { scratch } from "../support/files.js";
import { grpcService, httpService, option } from "../support/services.js";

const files = scratch();
const delayOf = (path) => Number(/delay=(\d+)/.exec(path)?.[1] ?? 0);
const http = await httpService(({ path }) =>
  sleep(
    delayOf(path),
    path.includes("deny") ? { status: 401 } : { headers: { "x-path": path, "x-note": "n" } },
  ),
);
const grpc = await grpcService(({ path }) =>
  sleep(
    delayOf(path),
    path.includes("deny")
      ? { status: { code: 7 } }
      : {
          ok_response: {
            headers: [option("x-path", path)],
            response_headers_to_add: [option("x-note", "n")],
          },
        },
  ),
);

const BIG_BODY = 900_000;

const policy = (generation) =>
  deployed({
    filters: {
      http: {
        external: {
          url: http.url,
          timeout: "20s",
          upstreamHeaders: ["x-path"],
          responseHeaders: ["x-note"],
        },
      },
      grpc: { external: { url: grpc.url, protocol: "grpc", timeout: "20s" } },
      body: { external: { url: http.url, timeout: "20s", body: { maxBytes: BIG_BODY } } },
      hasty: { external: { url: http.url, timeout: "50ms" } },
    },
    rules: ["http", "grpc", "body", "hasty"].map((name) => ({
      expr: `request.url_path.startsWith("/${name}")`,
      filters: [name],
      headers: { "x-generation": generation },
    })),
  });

function publish(generation) {
  const resources = policy(generation).filters.map((filter) =>
    typed("envoy.config.core.v3.TypedExtensionConfig", filter),
  );
  renameSync(files.write("next.json", JSON.stringify({ resources })), files.path("filter.json"));
}

const proxy = useEnvoy(() => {
  publish(0);
  const discovered = discoveredFilter("celgate", {
    path_config_source: { path: files.path("filter.json") },
  });
  return {
    bootstrap: { node: { id: "test", cluster: "test" } },
    clusters: policy(0).clusters,
    listeners: { main: [discovered] },
  };
});

async function expectHealthy() {
  for (const path of ["/http", "/grpc"])
    expect((await proxy.send("main", path)).upstream.headers["x-path"]).toBe(path);
  expect(proxy.envoy.log.filter((line) => /wasm|critical/i.test(line))).toEqual([]);
}

test("requests that overlap each get their own answer", async () => {
  const paths = Array.from(
    { length: 24 },
    (_, i) => `/${i % 2 ? "http" : "grpc"}/${i % 3 ? i : "deny"}?delay=${(i * 37) % 200}`,
  );
  const replies = await Promise.all(paths.map((path) => proxy.send("main", path)));
  expect(
    replies.map((reply) =>
      reply.status === 200 ? [reply.upstream.headers["x-path"], reply.headers["x-note"]] : "denied",
    ),
  ).toEqual(paths.map((path) => (path.includes("deny") ? "denied" : [path, "n"])));
});

test("clients that leave at any moment of a check harm nobody", async () => {
  for (let round = 0; round < 25; round++) {
    const client = session(proxy.ports.main);
    const leaving = Array.from({ length: 40 }, async (_, i) => {
      const stream = client
        .request({ ":path": `/${i % 2 ? "http" : "grpc"}/${i % 3 ? "a" : "deny"}?delay=5` })
        .on("error", () => {});
      await sleep((i * 7 + round) % 25);
      stream.close(constants.NGHTTP2_CANCEL);
    });
    await Promise.all(leaving);
  }
  await expectHealthy();
});

test("abandoned uploads are freed: together they pass the bound on paused requests", async () => {
  const piece = Buffer.alloc(BIG_BODY - 1);
  for (let round = 0; round < 8; round++) {
    const client = session(proxy.ports.main);
    const streams = Array.from({ length: 20 }, () =>
      client.request({ ":method": "POST", ":path": "/body" }).on("error", () => {}),
    );
    const answered = [];
    for (const stream of streams)
      stream.on("response", (headers) => answered.push(headers[":status"]));
    await Promise.all(
      streams.map((stream) => new Promise((resolve) => stream.write(piece, resolve))),
    );
    await sleep(100);
    client.destroy();
    await once(client, "close");
    expect(answered).toEqual([]);
    await sleep(300);
  }
  await expectHealthy();
});

test("a reply after the timeout is ignored", async () => {
  expect((await proxy.send("main", "/hasty?delay=200")).details).toBe(
    "celgate_filter_error{#4:hasty}",
  );
  await sleep(250);
  await expectHealthy();
});

test("a request finishes under the policy that it started with, through reloads", async () => {
  const checks = http.seen.length + grpc.seen.length;
  const waiting = ["/http?delay=3000", "/grpc?delay=3000"].map((path) => proxy.send("main", path));
  await expect
    .poll(() => http.seen.length + grpc.seen.length, { timeout: 10_000 })
    .toBe(checks + 2);
  for (const generation of [1, 2, 3]) {
    publish(generation);
    await expect
      .poll(async () => (await proxy.send("main", "/http")).upstream.headers["x-generation"], {
        timeout: 10_000,
      })
      .toBe(String(generation));
  }
  expect(
    (await Promise.all(waiting)).map(({ upstream }) => upstream.headers["x-generation"]),
  ).toEqual(["0", "0"]);
  await expectHealthy();
});
