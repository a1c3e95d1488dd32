// Files that are made from the source. `npx vitest run tests/unit/generated -u` writes them again.
import { expect, test } from "vitest";
import { testJsonSchema } from "../../src/analysis/testing/file.js";
import { policyJsonSchema } from "../../src/inputs/native/schema.js";
import { cli } from "../support/cli.js";

test("the JSON Schema", async () => {
  await expect(`${JSON.stringify(policyJsonSchema(), null, 2)}\n`).toMatchFileSnapshot(
    "../../schema/policy.schema.json",
  );
});

test("the JSON Schema of test files", async () => {
  await expect(`${JSON.stringify(testJsonSchema(), null, 2)}\n`).toMatchFileSnapshot(
    "../../schema/test.schema.json",
  );
});

test("the ready bootstrap", async () => {
  const args = [
    "render",
    "envoy",
    "examples/quickstart/policy.yaml",
    "--address",
    "127.0.0.1",
    "--module",
    "build/celgate.wasm",
  ];
  const head = `# After \`npm run build\`, from the top of the repository:\n#   envoy -c envoy/envoy.yaml\n#   func-e run -c envoy/envoy.yaml\n# Made by: celgate ${args.join(" ")}\n`;
  await expect(head + (await cli(args)).stdout).toMatchFileSnapshot("../../envoy/envoy.yaml");
});

test("the chart's CRD", async () => {
  await expect((await cli(["render", "crd"])).stdout).toMatchFileSnapshot(
    "../../charts/celgate/crds/policies.yaml",
  );
});
