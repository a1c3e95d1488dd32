import { readFileSync } from "node:fs";
import { tests } from "@bufbuild/cel-spec/testdata/conformance.js";
import { describe, expect, test } from "vitest";
import { failureOf, needsMessages } from "./conformance.js";

const sections = tests.suites
  .map(({ name, suites = [] }) => {
    const all = suites.flatMap((suite) => suite.tests ?? []).map(({ original }) => original);
    const cases = all.filter((one) => !needsMessages(one));
    const failures = (folding) =>
      cases.flatMap((one) =>
        [failureOf(one, folding) ?? []].flat().map((why) => `${one.expr} ${why}`),
      );
    return {
      name,
      run: cases.length,
      excluded: all.length - cases.length,
      unfolded: failures(false),
      folded: failures(true),
    };
  })
  .filter(({ run, excluded }) => run + excluded > 0);

describe.each(sections.filter(({ run }) => run > 0))("$name", ({ unfolded, folded }) => {
  test("passes with folding off", () => expect(unfolded).toEqual([]));
  test("passes with folding on", () => expect(folded).toEqual([]));
});

test("docs/conformance.md holds the current table", () => {
  const rows = sections.map(({ name, run, excluded, unfolded, folded }) => {
    const failed = new Set([...unfolded, ...folded]).size;
    return [name, run - failed, failed, excluded];
  });
  const total = [1, 2, 3].map((column) => rows.reduce((sum, row) => sum + row[column], 0));
  const table = [
    ["Section", "Passed", "Failed", "Excluded"],
    ["---", "--:", "--:", "--:"],
    ...rows,
    ["**all**", ...total],
  ]
    .map((row) => `| ${row.join(" | ")} |`)
    .join("\n");
  if (process.env.npm_lifecycle_event === "conformance") console.log(table);
  expect(readFileSync("docs/conformance.md", "utf8")).toContain(table);
});
