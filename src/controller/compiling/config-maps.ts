// In a Policy, the path `lists/blocked.txt` is the key `blocked.txt` of the ConfigMap `lists`. There are no other files.

import { posix } from "node:path";
import { toUtf8 } from "../../bytes/encodings.js";
import { sourceOfBytes } from "../../node/files.js";
import { type FileResolver, UserError } from "../../source/diagnostic.js";
import type { Job } from "./job.js";

const PATH = /^([a-z\d][a-z\d.-]{0,252})\/([\w.-]+)$/;

/** Adds the name of each ConfigMap that is asked for to `asked`. */
export function configMapResolver(
  { configMaps, namespace }: Job,
  asked: Set<string>,
): FileResolver {
  const readBytes = (path: string): Uint8Array => {
    const [, name, key = ""] = PATH.exec(path) ?? [];
    if (!name)
      throw new UserError(`cannot read ${path}: a path here is CONFIGMAP/KEY, in this namespace`);
    asked.add(name);
    const data = configMaps.get(name);
    if (!data)
      throw new UserError(`cannot read ${path}: there is no ConfigMap ${name} in ${namespace}`);
    if (!Object.hasOwn(data, key))
      throw new UserError(`cannot read ${path}: the ConfigMap's \`data\` has no such key`);
    return toUtf8(data[key] ?? "");
  };
  const resolver: FileResolver = {
    resolve: (from, path) =>
      posix.isAbsolute(path) ? path : posix.join(posix.dirname(from), path),
    relative: (_, path) => path,
    absolute: (path) => path,
    read: (path) => ({ ...sourceOfBytes(path, readBytes(path)), resolver }),
    readBytes,
  };
  return resolver;
}
