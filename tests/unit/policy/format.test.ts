// Stored bundles hold these numbers. The fixture has them as the released code had them.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

const RELEASED = JSON.parse(readFileSync("tests/fixtures/numbers-v1.json", "utf8"));

test.each(Object.keys(RELEASED))("no enum of format/%s has been renumbered", async (file) => {
  expect({ ...(await import(`../../../assembly/format/${file}.ts`)) }).toMatchObject(
    RELEASED[file],
  );
});
