// The page's files, as the compiler reads them. Their names are paths with forward slashes.
import { toUtf8 } from "../bytes/encodings.js";
import { type Loaded, loadSources } from "../inputs/load.js";
import { type FileResolver, type SourceFile, UserError } from "../source/diagnostic.js";
import type { PageFile, PolicyState } from "./state.js";

function resolve(from: string, path: string): string {
  const segments = path.startsWith("/") ? [""] : from.split("/").slice(0, -1);
  for (const segment of path.split("/"))
    if (segment === ".." && segments.length && segments.at(-1) !== "..") segments.pop();
    else if (segment && segment !== ".") segments.push(segment);
  return segments.join("/");
}

export function loadPolicy({ files, set, ambassadorId }: PolicyState): Loaded {
  const resolver: FileResolver = {
    resolve,
    relative: (_, path) => path,
    absolute: (path) => path,
    read(name) {
      const file = files.find((one) => one.name === name);
      if (!file) throw new UserError(`the playground has no file ${name}`);
      return { name, text: file.text, resolver };
    },
    readBytes: (name) => toUtf8(resolver.read(name).text),
  };
  const having = (wanted: PageFile["role"]): SourceFile[] =>
    files.filter(({ role }) => role === wanted).map(({ name }) => resolver.read(name));
  const inputs = having("input");
  return loadSources(inputs, {
    dataFiles: having("data"),
    set: new Map(set),
    ambassadorId,
    inFolders: new Set(inputs.map(({ name }) => name)),
  });
}
