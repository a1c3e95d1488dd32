import { expect, test } from "vitest";
import { cli } from "../../support/cli.js";
import { scratch } from "../../support/files.js";

const files = scratch();

test("it names each missing tool", async () => {
  const env = {
    XDG_CACHE_HOME: files.path("cache"),
    WABT_ROOT: files.path("none"),
    CC: files.path("cc"),
  };
  const { code, stdout, stderr } = await cli(["build-native"], { env });
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(/^celgate: the native host needs a C compiler.*wasm2c.*conda-forge.*\n$/);
});
