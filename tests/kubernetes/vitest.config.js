import base from "../../vitest.config.js";

export default {
  test: { ...base.test, include: ["tests/kubernetes/*.check.ts"], maxWorkers: 1 },
};
