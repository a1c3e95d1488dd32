// The compiler, the simulator and the analysis, bundled for a browser and run with none of Node's globals.
import { runInNewContext } from "node:vm";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { pluginConfiguration } from "../../src/bundle/bundle.js";
import { platform } from "../../src/source/platform.js";
import { policyOf } from "../support/policy.js";
import { ISSUER, signer } from "../support/tokens.js";

const ENTRY = `
  export { usePlatform } from "./src/source/platform.ts";
  export { loadSources } from "./src/inputs/load.ts";
  export { pluginConfiguration } from "./src/bundle/bundle.ts";
  export { Explainer } from "./src/analysis/explain/explain.ts";
  export { proveNeverAllowed } from "./src/analysis/proof/prove.ts";
  export { compare } from "./src/analysis/proof/diff.ts";
  export { readTestFile } from "./src/analysis/testing/file.ts";
`;
const BROWSER = {
  TextEncoder,
  TextDecoder,
  URL,
  URLSearchParams,
  atob,
  btoa,
  crypto,
  performance,
  structuredClone,
  WebAssembly,
  Uint8Array,
};

const keys = signer("ES256").jwk;
const sourceWith = (place) => ({
  filters: { users: { jwt: { issuer: ISSUER, audience: "shop", ...place } } },
  rules: [
    {
      expr: 'request.url_path.matches("^/é/[0-9]+$") || size("é") + 1 == 2',
      filters: ["users"],
      headers: { "x-user": "auth.subject" },
    },
  ],
});

test("they compile a policy to the same bytes as under Node, and explain a request", async () => {
  const { outputFiles } = await build({
    stdin: { contents: ENTRY, resolveDir: process.cwd() },
    bundle: true,
    platform: "browser",
    globalName: "celgate",
    write: false,
  });
  const celgate = runInNewContext(`${outputFiles[0].text}; celgate`, { ...BROWSER });
  celgate.usePlatform(platform());
  const resolver = {
    absolute: (path) => path,
    resolve: (_, path) => path,
    read: (name) => ({ name, text: JSON.stringify(keys) }),
  };
  const text = JSON.stringify(sourceWith({ jwksFile: "keys.json" }));
  const { policy } = celgate.loadSources([{ name: "policy.json", text, resolver }]);

  expect(celgate.pluginConfiguration(policy).bundle).toBe(
    pluginConfiguration(policyOf(sourceWith({ jwks: keys }))).bundle,
  );
  const standIns = { users: { claims: { sub: "zoë" } } };
  expect(new celgate.Explainer(policy).explain({ url: "/" }, standIns)).toMatchObject({
    allowed: true,
    set: { "x-user": "zoë" },
  });
});
