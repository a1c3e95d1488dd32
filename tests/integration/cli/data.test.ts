// Every command that reads a policy takes --set and --data.
import { expect, test } from "vitest";
import { cli } from "../../support/cli.js";
import { scratch } from "../../support/files.js";
import { allow } from "../../support/policy.js";

const files = scratch();
const save = (name, content) => files.write(name, JSON.stringify(content));
const policy = save("policy.json", {
  data: { open: { value: "/a" } },
  rules: [allow("request.url_path == data.open")],
});
const fixed = save("fixed.json", { rules: [allow('request.url_path == "/b"')] });
const cases = save("policy.test.yaml", {
  policy: "policy.json",
  cases: [{ request: { url: "/b" }, expect: { decision: "allow" } }],
});

const COMMANDS = [
  ["compile", policy],
  ["render", "envoy", policy],
  ["explain", policy, "--url", "/b"],
  ["prove", policy, "--never-allow", 'request.url_path == "/a"'],
  ["diff", policy, fixed],
  ["test", cases],
];

test.each(COMMANDS)("%s uses the value that either flag gives", async (...args) => {
  const [plain, set, data] = await Promise.all(
    [[], ["--set", "open=/b"], ["--data", save("values.yaml", { open: "/b" })]].map((flags) =>
      cli([...args, ...flags]),
    ),
  );
  expect([set.code, data.code], set.stderr).toEqual([0, 0]);
  expect(set.stdout).not.toBe(plain.stdout);
  const withoutPlaces = ({ stdout }) => stdout.replace(/\(.*\)/g, "");
  expect(withoutPlaces(data)).toBe(withoutPlaces(set));
});

test.each([...COMMANDS, ["check", policy], ["run", policy], ["serve", policy]])(
  "%s refuses a name that is not declared",
  async (...args) => {
    const { code, stderr } = await cli([...args, "--set", "opne=/b"]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("declares no data `opne`")]);
  },
);
