import { expect, test } from "vitest";
import { compile } from "../../src/controller/compiling/compile.js";
import { RESOURCE } from "../support/mcp.js";
import { allow } from "../support/policy.js";

const SETTINGS = { host: "istio", module: "oci://example.com/plain:1", sha256: "0".repeat(64) };

function compiled(policy, settings) {
  const resource = { name: "p", spec: { policy, selector: { matchLabels: { app: "shop" } } } };
  return compile(
    { namespace: "shop", resource, manifests: [], configMaps: new Map() },
    { ...SETTINGS, ...settings },
  );
}

test("the controller gives only a policy with `mcp` the module for that", () => {
  const policy = { mcp: { path: "/mcp", resource: RESOURCE }, rules: [allow('mcp.tool == "a"')] };
  const mcpModule = "oci://example.com/mcp:1";
  const specOf = (one) =>
    compiled(one, { mcpModule }).objects.find(({ kind }) => kind === "WasmPlugin").spec;
  expect(specOf(policy)).toMatchObject({
    url: mcpModule,
    sha256: expect.not.stringMatching(/^0+$/),
  });
  expect(specOf({ rules: [] })).toMatchObject({ url: SETTINGS.module, sha256: SETTINGS.sha256 });
  expect(compiled(policy).errors).toEqual([expect.stringContaining("has no --mcp-module")]);
});
