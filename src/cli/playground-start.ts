// The user's own policy, as the state that the playground starts from.
import { dirname, relative, resolve, sep } from "node:path";
import { ANNOTATION } from "../inputs/ambassador/resource.js";
import { expandInputs, readSource } from "../node/files.js";
import type { PageFile, PolicyState } from "../playground/state.js";
import { type SourceFile, UserError } from "../source/diagnostic.js";
import { isMapping, parseDocuments } from "../source/yaml.js";
import { type InputOptions, loadInputs } from "./inputs.js";

/** The deepest folder that has all of these. Names are given from there, so a link shows no more of the machine's paths. */
function commonFolder(paths: readonly string[]): string {
  let folder = dirname(paths[0] ?? ".");
  const isOutside = (path: string): boolean => relative(folder, path).split(sep)[0] === "..";
  while (paths.some(isOutside)) folder = dirname(folder);
  return folder;
}

/** A Secret, or the inline secret of an OAuth2 Filter. A manifest may also stand as text in an annotation. */
function holdsSecret(file: SourceFile): boolean {
  const isIn = (value: unknown): boolean =>
    Array.isArray(value)
      ? value.some(isIn)
      : isMapping(value) &&
        (/^Secret(List)?$/.test(String(value.kind)) ||
          typeof (value.secret ?? value.clientSecret) === "string" ||
          Object.entries(value).some(([key, inner]) =>
            key === ANNOTATION && typeof inner === "string"
              ? holdsSecret({ name: file.name, text: inner })
              : isIn(inner),
          ));
  return parseDocuments(file, []).some(({ value }) => isIn(value));
}

/** Undefined if the policy has errors, which are then printed. */
export function startFrom(
  inputs: readonly string[],
  options: InputOptions,
): PolicyState | undefined {
  const [read, secretPaths] = [new Set<string>(), new Set<string>()];
  if (!loadInputs(inputs, { ...options, paths: read, secretPaths })) return undefined;
  const roles = new Map<string, PageFile["role"]>();
  const add = (paths: Iterable<string>, role: PageFile["role"]): void => {
    for (const path of paths) if (!roles.has(resolve(path))) roles.set(resolve(path), role);
  };
  add(expandInputs(inputs), "input");
  for (const path of options.data ?? []) roles.delete(resolve(path));
  add(options.data ?? [], "data");
  add(read, "named");
  // Stand-ins need no hashes.
  for (const path of secretPaths) roles.delete(resolve(path));

  const folder = commonFolder([...roles.keys()]);
  const files = Array.from(roles, ([path, role]) => {
    const file = readSource(path);
    if (holdsSecret(file))
      throw new UserError(
        `${relative(".", path)} holds a secret, and the playground puts its files into the page and its links; use \`celgate explain\``,
      );
    return { name: relative(folder, path).replaceAll(sep, "/"), text: file.text, role };
  });
  const { set = [], ambassadorId } = options;
  return {
    files,
    set: [...set],
    ambassadorId: ambassadorId === "default" ? undefined : ambassadorId,
  };
}
