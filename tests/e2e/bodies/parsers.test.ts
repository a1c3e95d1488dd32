// Real parsers behind the proxy. Whenever a body gets in, each must read in it what the rule has read.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { envoyCluster } from "../../../src/render/envoy-clusters.js";
import { mutated } from "../../fuzz/support.js";
import { runs } from "../../support/cel.js";
import { deployed, useEnvoy } from "../../support/envoy.js";
import { scratch } from "../../support/files.js";
import { allow } from "../../support/policy.js";
import { optionalProgram } from "../../support/programs.js";
import { httpService } from "../../support/services.js";

const files = scratch();

async function started(program, ...args) {
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "inherit"] });
  afterAll(() => child.kill());
  return String((await once(child.stdout, "data"))[0]).trim();
}

const node = await httpService(async ({ path, headers, body }) => {
  const answer = (...read) => ({ body: JSON.stringify([...read, headers["x-seen"]]) });
  if (path.startsWith("/form")) return answer(new URLSearchParams(String(body)).get("role"), null);
  const value = await new Response(body).json().catch(() => undefined);
  return value ? answer(value.role, value.owner?.task) : { status: 422 };
});
const upstreams = {
  Node: node.url,
  Python: await started("python3", "tests/e2e/bodies/reader.py"),
};
if (optionalProgram("go")) {
  execFileSync("go", ["build", "-o", files.path("reader"), "tests/e2e/bodies/reader.go"]);
  upstreams.Go = await started(files.path("reader"));
}

/** Every body that is read gets in, and a header says what the rule has seen. */
const seen = (...parts) => ({
  "x-seen": parts.map((part) => `base64.encode(bytes(${part}.orValue("none")))`).join(' + "." + '),
});
const POLICY = {
  rules: [
    allow("true", {
      match: "/json",
      headers: seen("request.json.?role", "request.json.?owner.?task"),
    }),
    allow("true", { match: "/form", headers: seen("request.form.?role", "optional.none()") }),
  ],
};

const proxy = useEnvoy(() => ({
  listeners: Object.fromEntries(
    Object.keys(upstreams).flatMap((cluster) => [
      [cluster, { ...deployed(POLICY), route: { route: { cluster } } }],
      [`bare ${cluster}`, { filters: [], route: { route: { cluster } } }],
    ]),
  ),
  clusters: Object.entries(upstreams).map(([name, url]) =>
    envoyCluster({ name, urls: [new URL(url)] }),
  ),
}));

async function send(listener, path, body) {
  const type = path.startsWith("/json") ? "application/json" : "application/x-www-form-urlencoded";
  const headers = { "content-type": type };
  const sent = request({
    port: proxy.ports[listener],
    host: "127.0.0.1",
    method: "POST",
    path,
    headers,
  });
  const [response] = await once(sent.end(body), "response");
  const reply = await text(response);
  if (response.statusCode !== 200) return { status: response.statusCode };
  const [role, task, header] = JSON.parse(reply);
  const byRule = header?.split(".").map((part) => Buffer.from(part, "base64").toString());
  return { status: 200, byUpstream: [role ?? "none", task ?? "none"], byRule };
}

/** In each of these, some upstream reads `admin` where a careless filter would not. */
const TRICKS = [
  ["/json", '{"role":"user","role":"admin"}'],
  ["/json", '{"role":"user","Role":"admin"}'],
  ["/json", '{"ROLE":"admin"}'],
  ["/json", '{"role":"user","r\\u006fle":"admin"}'],
  ["/json", '{"owner":{"task":"user","taſk":"admin"}}'],
  ["/json", '{"owner":{"tas\u212a":"admin"}}'],
  ["/json", '{"owner":{"task":"admin"},"owner":{}}'],
  ["/json", '{"Owner":{"task":"admin"}}'],
  ["/json", '{"role":"admin"} {"role":"user"}'],
  ["/json", '\ufeff{"role":"admin"}'],
  ["/json", Buffer.from('{"role":"admin"}', "utf16le")],
  ["/json", '{"a":NaN,"role":"admin"}'],
  ["/json", Buffer.from('{"a":"\xff","role":"admin"}', "latin1")],
  ["/json", '{"a":"\\ud800","role":"admin"}'],
  ["/form", "role=user&role=admin"],
  ["/form", "role=admin&r%6Fle=user"],
  ["/form?role=admin", "a=1"],
];

test.each(TRICKS)("%s %s fools some upstream, and is refused", async (path, body) => {
  const bare = await Promise.all(
    Object.keys(upstreams).map((name) => send(`bare ${name}`, path, body)),
  );
  if (upstreams.Go) expect(bare.flatMap(({ byUpstream }) => byUpstream)).toContain("admin");
  expect(await send("Node", path, body)).toEqual({ status: 400 });
});

describe.each(Object.keys(upstreams))("%s", (name) => {
  test.each([
    [
      "/json",
      [
        '{"role":"user","owner":{"task":"é\\n"},"rolé":1}',
        '{"a":["role"],"xrole":"admin","owner":{}}',
      ],
      [
        '"role":"admin",',
        '"Role":"admin",',
        "\\u0052",
        "\\u0000",
        "\\ud83d\\ude00",
        "ſ",
        "R",
        " ",
        "\\",
      ],
    ],
    [
      "/form",
      ["role=user&a=b+c", "xrole=admin&b=%C3%A9"],
      ["&role=admin", ";role=admin", "%72", "%", "+", "&", "=", "%00", "#"],
    ],
  ])("reads what the rule has read in %s", async (path, seeds, words) => {
    const statuses = new Set();
    const check = async (body) => {
      const { status, byUpstream, byRule } = await send(name, path, body);
      statuses.add(status);
      expect(byUpstream).toEqual(byRule);
    };
    await fc.assert(fc.asyncProperty(mutated(seeds, words), check), runs(400));
    expect([...statuses]).toEqual(expect.arrayContaining([200, 400]));
  });
});
