import base from "../../vitest.config.js";

export default { test: { ...base.test, include: ["tests/unit/**/*.test.ts"], globalSetup: [] } };
