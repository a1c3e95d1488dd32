import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { cli } from "../../support/cli.js";
import { scratch } from "../../support/files.js";
import { get, simulate } from "../../support/policy.js";

const { write, path, folder } = scratch();
const QUICKSTART = "examples/quickstart/policy.yaml";
write("bad.yaml", "rules:\n  - expr: request.methd == 'GET'\n    action: allow\n");
write("doubtful.yaml", "rules:\n  - expr: request.path == '/a'\n    action: deny\n");
const inScratch = (...args) => cli(args, { cwd: folder });

describe("check", () => {
  test("exits 0 with its result on stdout", async () => {
    expect(await cli(["check", QUICKSTART])).toEqual({
      code: 0,
      stdout: "ok: 3 rules\n",
      stderr: "",
    });
  });

  test("exits 1 on an error, and on a warning only if strict", async () => {
    expect(await inScratch("check", "bad.yaml")).toMatchObject({
      code: 1,
      stdout: "failed: 1 error\n",
      stderr: expect.stringContaining("bad.yaml:2:19: error:"),
    });
    expect(await inScratch("check", "doubtful.yaml")).toMatchObject({
      code: 0,
      stdout: "ok: 1 rule, 1 warning\n",
    });
    expect((await inScratch("check", "--strict", "doubtful.yaml")).code).toBe(1);
  });

  test("--json gives diagnostics as data", async () => {
    expect(JSON.parse((await inScratch("check", "--json", "bad.yaml")).stdout)).toEqual({
      ok: false,
      diagnostics: [
        {
          severity: "error",
          file: "bad.yaml",
          line: 2,
          column: 19,
          message: "`request` has no `methd`",
          advice: "did you mean `request.method`?",
        },
      ],
    });
  });

  test("a missing file is one line", async () => {
    expect(await inScratch("check", "none.yaml")).toEqual({
      code: 1,
      stdout: "",
      stderr: "celgate: cannot read none.yaml: no such file or directory\n",
    });
  });
});

describe("compile", () => {
  test("takes a folder in the order of its names, and leaves test files out", async () => {
    write("team/20-open.yml", "rules: [{expr: true, action: ALLOW}]");
    write(
      "team/10-closed/a.json",
      '{"rules": [{"expr": "request.url_path == \'/a\'", "action": "Deny"}]}',
    );
    write("team/a.test.yaml", "cases: []");
    const filter = simulate(JSON.parse((await inScratch("compile", "team")).stdout));
    expect(["/a", "/b"].map((target) => filter.send(get(target)).allowed)).toEqual([false, true]);
  });

  test("leaves the output file alone when it fails", async () => {
    write("out/config.json", "old");
    expect((await inScratch("compile", "bad.yaml", "-o", "out/config.json")).code).toBe(1);
    expect(readFileSync(path("out/config.json"), "utf8")).toBe("old");
    expect((await inScratch("compile", "doubtful.yaml", "-o", "out/config.json")).code).toBe(0);
    expect(Object.keys(JSON.parse(readFileSync(path("out/config.json"), "utf8")))).toEqual([
      "bundle",
      "clusters",
    ]);
    expect(readdirSync(path("out"))).toEqual(["config.json"]);
  });
});

describe("eval", () => {
  test.each([
    [["9223372036854775807"], "9223372036854775807"],
    [
      ['{"a": [1.5, null, b"hi", duration("90s"), 0.0 / 0.0]}'],
      '{"a":[1.5,null,"aGk=","90s","NaN"]}',
    ],
    [
      [
        "[request.method, request.hostname, request.url_path, request.query_params.q]",
        "-X",
        "PUT",
        "--url",
        "https://Shop.test:8/a/../b?q=caf%C3%A9",
      ],
      '["PUT","shop.test","/a/../b","café"]',
    ],
    [
      ['headers["X-A"] + request.cookies.c', "-H", "x-a: 1", "-H", "X-A: 2", "-H", "cookie: c=é"],
      '"1,2é"',
    ],
  ])("%j", async (args, json) => {
    expect(await cli(["eval", ...args])).toEqual({ code: 0, stdout: `${json}\n`, stderr: "" });
  });

  test("a failure exits 1", async () => {
    expect(await cli(["eval", 'headers["x"]'])).toEqual({
      code: 1,
      stdout: "",
      stderr: "<expression>: error: evaluation failed: no such key or attribute\n\n",
    });
  });
});

test.each([
  [[]],
  [["chek"]],
  [["check"]],
  [["run", QUICKSTART, "--port", "x"]],
  [["run", QUICKSTART, "--upstream", "http://a/path"]],
  [["render", "nginx", QUICKSTART]],
  [["eval", "1", "-H", "nocolon"]],
])("wrong usage exits 2: %j", async (args) =>
  expect(await cli(args)).toMatchObject({ code: 2, stdout: "" }),
);
