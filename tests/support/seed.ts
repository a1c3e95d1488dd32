import fc from "fast-check";
import "../../src/node/platform.js";

// SEED=7 RUNS=20 npm test explores further than the fixed pass does.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20261221) });
