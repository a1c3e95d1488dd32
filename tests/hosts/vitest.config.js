import base from "../../vitest.config.js";

export default {
  test: { ...base.test, include: ["tests/hosts/*.check.ts"], maxWorkers: 1 },
};
