// A policy, a manifest, a test file and a JWKS, in the ways that people save them.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { cli } from "../../support/cli.js";
import { scratch } from "../../support/files.js";
import { ISSUER, signer } from "../../support/tokens.js";

const { write, folder } = scratch();
const HEAP_CAP = "--max-old-space-size=256";
const run = (...args) =>
  cli(args, { cwd: folder, env: { ...process.env, NODE_OPTIONS: HEAP_CAP } });
const example = (name) => readFileSync(`examples/${name}`, "utf8");

write("policy.yaml", example("quickstart/policy.yaml"));
write(
  "keyed.json",
  JSON.stringify({
    filters: { api: { jwt: { issuer: ISSUER, audience: "shop", jwksFile: "keys.json" } } },
    rules: [{ expr: true, filters: ["api"] }],
  }),
);

const KINDS = [
  ["a policy", "saved.yaml", example("quickstart/policy.yaml"), ["compile", "saved.yaml"]],
  ["a manifest", "saved.yaml", example("ambassador/manifests.yaml"), ["compile", "saved.yaml"]],
  [
    "a test file",
    "saved.test.yaml",
    example("quickstart/policy.test.yaml"),
    ["test", "saved.test.yaml"],
  ],
  [
    "a JWKS",
    "keys.json",
    JSON.stringify({ keys: [signer("ES256").jwk] }, null, 2),
    ["compile", "keyed.json"],
  ],
];

describe.each(KINDS)("%s", (_, name, text, command) => {
  const saved = (content) => {
    write(name, content);
    return run(...command);
  };

  test("means the same with a byte-order mark, CRLF or UTF-16", async () => {
    const clean = await saved(text);
    const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`;
    expect(clean.code).toBe(0);
    for (const form of [
      windows,
      Buffer.from(windows, "utf16le"),
      Buffer.from(windows, "utf16le").swap16(),
    ])
      expect(await saved(form)).toEqual(clean);
  });

  test.each([
    ["empty", "", /empty/],
    [
      "in another encoding",
      Buffer.from("a: b\n# caf\xe9\n", "latin1"),
      /line 2 is not valid UTF-8/,
    ],
    ["indented with tabs", "a:\n\tb: c\n", /does not allow tabs/],
    ["in a Markdown fence", "```yaml\na: b\n```\n", /Markdown code fence/],
    ["under a comment", '// saved today\n{\n  "keys": []\n}\n', /no comments of this kind/],
    [
      "with a comment inside",
      '{"keys": [{\n  // ours\n  "use": "enc"}]}',
      /no comments of this kind/,
    ],
    ["with a no-break space", "a:\u00a0b\nc: d\n", /looks like a space/],
    ["with curly quotes", "{“keys”: [], “rules”: []}", /curly quote/],
    ["with a key twice", '{"keys": [], "keys": []}', /`keys` is given twice/],
    ["as a Helm template", "a: {{ .Values.a }}\n", /template, not yet YAML/],
    ["too large", Buffer.alloc(17 << 20, "#"), /limit of 16 MiB/],
    ["of too many tokens", `a: [${"1,".repeat(4 << 20)}]`, /limit of 2000000 YAML tokens/],
    ["too deep", "[".repeat(1 << 20), /nests more than 256 levels/],
    [
      "too deep through its aliases",
      `a: &a ${"[".repeat(200)}${"]".repeat(200)}\nb: ${"[".repeat(56)}*a${"]".repeat(56)}`,
      /:2:60: error: the file nests more than 256 levels/,
    ],
    [
      "with aliases that multiply",
      `a0: &a0 x\n${Array.from({ length: 12 }, (_, i) => `a${i + 1}: &a${i + 1} [${Array(9).fill(`*a${i}`)}]`).join("\n")}`,
      /aliases expand to more than the limit/,
    ],
  ])("%s is refused for that cause", async (_, content, cause) => {
    const { code, stderr } = await saved(content);
    expect(stderr).toMatch(cause);
    expect(stderr).not.toMatch(/^\s+at /m);
    expect(code).toBe(1);
  });
});

test("a path in curly quotes, which would guard nothing, is refused", async () => {
  write("saved.yaml", example("ambassador/manifests.yaml").replace('path: "*"', "path: “*”"));
  expect((await run("check", "saved.yaml")).stderr).toMatch(
    /^saved.yaml:22:13: error: YAML reads a curly quote as text/,
  );
});

test("a second key set in a JWKS file is not dropped in silence", async () => {
  const keys = JSON.stringify({ keys: [signer("ES256").jwk] });
  write("keys.json", `${keys}\n---\n${keys}`);
  expect((await run("check", "keyed.json")).stderr).toContain("a JWKS file holds one document");
});

test("a thousand diagnostics are shown, errors before warnings, and --json has them all", async () => {
  const doubtful = { expr: 'request.path == "/"', action: "deny" };
  write("many.json", JSON.stringify({ rules: [...Array(1500).fill(doubtful), 1] }));
  const { stdout, stderr } = await run("check", "many.json");
  expect(stdout).toBe("failed: 1 error, 1500 warnings\n");
  expect(stderr.match(/: (warning|error): /g)).toHaveLength(1000);
  expect(stderr).toMatch(
    /error: this must be a mapping.*and 501 more, which `check --json` lists/s,
  );
  expect(JSON.parse((await run("check", "--json", "many.json")).stdout).diagnostics).toHaveLength(
    1501,
  );
});

test("a column counts characters, however long the line is", async () => {
  write("wide.yaml", `{$schema: "${"😀".repeat(5000)}", defualt: deny}`);
  expect((await run("check", "wide.yaml")).stderr).toContain(
    `wide.yaml:1:5015: error: unknown key \`defualt\`\n  1 | …${"😀".repeat(36)}", defualt: deny}\n    | ${" ".repeat(40)}^^^^^^^\n`,
  );
});

const doubling = (double) =>
  JSON.stringify({
    variables: Object.fromEntries(
      Array.from({ length: 40 }, (_, i) => [`v${i}`, i ? double(`variables.v${i - 1}`) : "[1]"]),
    ),
    rules: [{ expr: "size(variables.v39) > size(request.method)", action: "deny" }],
  });

// Read naively, each takes work that grows with the square of its size, or faster.
test.each([
  ["a run of carriage returns", `default: deny${"\r".repeat(300_000)}`, 0, /^$/],
  ["lists that double", doubling((last) => `[${last}, ${last}]`), 0, /^$/],
  ["sums that double", doubling((last) => `${last} + ${last}`), 1, /budget ran out/],
  [
    "a long number",
    `filters: {a: {external: {url: "http://a", timeout: "${"1".repeat(300_000)}x"}}}`,
    1,
    /must be a duration/,
  ],
  [
    "an expression full of errors",
    `rules: [{action: deny, expr: ${Array(30_000).fill("zz").join(" && ")}}]`,
    1,
    /and 29000 more/,
  ],
])("%s gets its answer", async (_, content, code, said) => {
  write("saved.yaml", content);
  const result = await run("compile", "saved.yaml");
  expect(result.stderr).toMatch(said);
  expect(result.code).toBe(code);
});
