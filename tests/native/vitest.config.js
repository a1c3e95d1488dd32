import base from "../../vitest.config.js";

export default {
  test: {
    ...base.test,
    include: [
      "tests/native/host.check.ts",
      "tests/native/manual.check.ts",
      "tests/e2e/**/*.test.ts",
      "tests/fuzz/peers.test.ts",
    ],
    exclude: ["tests/e2e/oldest-envoy.test.ts"],
    env: { TEST_HOST: "native" },
  },
};
