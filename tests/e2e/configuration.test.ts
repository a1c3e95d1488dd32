import { renameSync } from "node:fs";
import { expect, test } from "vitest";
import { HEADER_BYTES } from "../../assembly/format/bundle.js";
import { seal } from "../../src/bundle/bundle.js";
import { toBase64 } from "../../src/bytes/encodings.js";
import { modulePath } from "../../src/node/platform.js";
import { discoveredFilter, wasmFilter } from "../../src/render/envoy-filter.js";
import { typed } from "../../src/render/envoy-parts.js";
import { celgate, startEnvoy } from "../support/envoy.js";
import { scratch } from "../support/files.js";
import { filterWith } from "../support/hosts.js";
import { allow, behind, configurationOf } from "../support/policy.js";

const files = scratch();
const only = (path) => ({ rules: [allow(`request.url_path == "${path}"`)] });
const good = Buffer.from(configurationOf(only("/two")).bundle, "base64");
const wrap = (bundle) => JSON.stringify({ bundle: toBase64(bundle) });

const BAD = [
  ["", "it is empty"],
  ["default: allow", "it is not a JSON object"],
  ["{}", 'it has no "bundle"'],
  ['{"bundle": ""}', "the bundle is empty"],
  ['{"bundle": "no!"}', "the bundle is not base64"],
  [wrap(Buffer.from("some other bytes")), "the bundle is not a celgate bundle"],
  [wrap(good.subarray(0, -1)), "its checksum is wrong"],
  [wrap(good.map((byte, i) => (i === 30 ? byte ^ 1 : byte))), "its checksum is wrong"],
  [
    wrap(seal(good.subarray(HEADER_BYTES), 2)),
    "the bundle has format version 2, and this module reads up to 1; upgrade the module",
  ],
  [wrap(seal(good.subarray(HEADER_BYTES, 40))), "the bundle's program section is invalid"],
  [
    wrap(seal(Buffer.concat([good.subarray(HEADER_BYTES), Buffer.of(99, 0)]))),
    "a section that this module does not know",
  ],
];

test("Envoy does not start on a damaged bundle", async () => {
  await expect(
    startEnvoy({ listeners: { main: [filterWith(wrap(good.subarray(0, -1)))] } }),
  ).rejects.toThrow(
    /Envoy did not start: .*celgate rejected its configuration: the bundle is damaged/,
  );
});

test("a rejected update leaves the last good policy running, and a good one replaces it", async () => {
  const publish = (filter) => {
    const resource = typed("envoy.config.core.v3.TypedExtensionConfig", filter);
    renameSync(
      files.write("next.json", JSON.stringify({ resources: [resource] })),
      files.path("filter.json"),
    );
  };
  publish(celgate(only("/one")));
  const discovered = discoveredFilter("celgate", {
    path_config_source: { path: files.path("filter.json") },
  });
  const proxy = await startEnvoy({
    bootstrap: { node: { id: "test", cluster: "test" } },
    listeners: { main: [discovered] },
  });
  const statuses = async () => [
    (await proxy.send("main", "/one")).status,
    (await proxy.send("main", "/two")).status,
  ];
  try {
    for (const [text, reason] of BAD) {
      proxy.envoy.log.length = 0;
      publish(filterWith(text));
      await expect.poll(() => proxy.envoy.log.join("\n"), { timeout: 10_000 }).toContain(reason);
      expect(await statuses()).toEqual([200, 403]);
    }
    for (const [path, expected] of [
      ["/two", [403, 200]],
      ["/three", [403, 403]],
      ["/one", [200, 403]],
    ]) {
      publish(celgate(only(path)));
      await expect.poll(statuses, { timeout: 10_000 }).toEqual(expected);
    }
  } finally {
    await proxy.stop();
  }
});

test.each([
  { rules: [allow(true, { responseHeaders: { "x-a": '"a"' } })] },
  { rules: [allow('xds.route_name == "a"')] },
  behind({ external: { url: "http://127.0.0.1:1" } }),
])("the module for rules alone refuses a policy that needs more (%#)", async (source) => {
  const main = [
    wasmFilter(JSON.stringify(configurationOf(source)), modulePath("celgate-rules.wasm")),
  ];
  await expect(startEnvoy({ listeners: { main } })).rejects.toThrow("take the module celgate.wasm");
});
