import { type Loaded, type LoadOptions, loadSources } from "../inputs/load.js";
import type { SourceFile } from "../source/diagnostic.js";
import { expandInputs, foundInFolders, recordingDisk } from "./files.js";
import "./platform.js";

export interface FileOptions extends Omit<LoadOptions, "dataFiles"> {
  /** The paths of `--data`. */
  readonly data?: readonly string[];
  /** Gets the path of each file that the policy is read from. */
  readonly paths?: Set<string>;
  /** Gets the path of each password file that the policy names. */
  readonly secretPaths?: Set<string>;
}

/** Reads policy files, Ambassador's manifests and folders. */
export function load(inputs: readonly string[], options: FileOptions = {}): Loaded {
  const disk = recordingDisk(options.paths ?? new Set(), options.secretPaths);
  const read = (path: string): SourceFile => disk.read(path);
  const dataFiles = options.data?.map(read);
  return loadSources(expandInputs(inputs).map(read), {
    ...options,
    dataFiles,
    inFolders: foundInFolders(inputs),
  });
}
