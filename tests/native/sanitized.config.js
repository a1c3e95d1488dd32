import native from "./vitest.config.js";

/** Between them, these use every import of the shim. A finding ends Envoy, and so fails them. */
const SUITES = [
  "configuration",
  "interruptions",
  "routes",
  "jwt/keys",
  "external/failed-checks",
  "mcp/streams",
  "native-parity",
];

export default {
  test: {
    ...native.test,
    include: [
      "tests/native/traps.check.ts",
      "tests/fuzz/peers.test.ts",
      ...SUITES.map((name) => `tests/e2e/${name}.test.ts`),
    ],
    globalSetup: "tests/native/sanitize.ts",
  },
};
