import type { Loaded, LoadOptions } from "../inputs/load.js";
import { loadSources } from "../inputs/load.js";
import { expandInputs, readSource } from "./files.js";
import "./platform.js";

/** Reads policy files, Ambassador's manifests and folders. */
export function load(inputs: readonly string[], options?: LoadOptions): Loaded {
  return loadSources(expandInputs(inputs).map(readSource), options);
}
