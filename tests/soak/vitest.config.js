import base from "../../vitest.config.js";

export default {
  test: { ...base.test, include: ["tests/soak/*.check.ts"], maxWorkers: 1, testTimeout: 900_000 },
};
