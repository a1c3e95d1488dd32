// The suites that run on both hosts get their filters here. vitest.config.js says which host it is.
import { cheapestBuildFor, pluginConfiguration } from "../../src/bundle/bundle.js";
import { nativeLibraryPath } from "../../src/node/native-build.js";
import { modulePath } from "../../src/node/platform.js";
import { httpFilter, nativeFilter, wasmFilter } from "../../src/render/envoy-filter.js";
import { nativeObstacles } from "../../src/render/native-limits.js";

export const IS_NATIVE = process.env.TEST_HOST === "native";

/** `TEST_LIBRARY` is for a build with sanitizers. */
const library = () => process.env.TEST_LIBRARY || nativeLibraryPath();

/**
 * A policy that `render` refuses for the native host runs in the Wasm host. `failureModeAllow` is let through, as it
 * differs only for a cluster with no host, and many suites have it in one filter of many.
 */
const runsNatively = (policy) =>
  IS_NATIVE && nativeObstacles(policy).every((obstacle) => obstacle.includes("failureModeAllow"));

export const filterWith = (configuration) =>
  IS_NATIVE
    ? nativeFilter(configuration, library())
    : wasmFilter(configuration, modulePath("celgate.wasm"));

export const inWasm = (policy) => httpFilter(policy, modulePath(cheapestBuildFor(policy)));

export const filterFor = (policy) =>
  runsNatively(policy) ? filterWith(JSON.stringify(pluginConfiguration(policy))) : inWasm(policy);

/** The options of `fragmentOf`. */
export const hostOptions = () =>
  IS_NATIVE ? { host: "native", module: library() } : { module: modulePath("celgate.wasm") };
