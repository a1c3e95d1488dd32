import { expect, test } from "vitest";
import { cli } from "../../support/cli.js";
import { scratch } from "../../support/files.js";
import { deny } from "../../support/policy.js";

const files = scratch();

test("a policy that no worker can load fails `check` and `compile`", async () => {
  for (let file = 0; file < 4; file++) {
    const rules = Array.from({ length: 230 }, (_, i) =>
      deny(`request.url_path == "/${file}/${i}"`, {
        response: { body: `${file}/${i}`.padEnd(65_000, "x") },
      }),
    );
    files.write(`large/${file}.json`, JSON.stringify({ rules }));
  }
  for (const command of ["check", "compile"]) {
    const { code, stdout, stderr } = await cli([command, files.path("large")]);
    expect([code, stdout + stderr]).toEqual([1, expect.stringContaining("128 MiB")]);
  }
}, 120_000);
