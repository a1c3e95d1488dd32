import type { FileResolver, SourceFile } from "./diagnostic.js";
import { UserError } from "./diagnostic.js";

function unreadable(path: string): never {
  throw new UserError(`cannot read ${path}: there are no other files here`);
}

const NO_FILES: FileResolver = {
  resolve: (_, path) => path,
  relative: (_, path) => path,
  absolute: (path) => path,
  read: unreadable,
  readBytes: unreadable,
};

export function resolverOf(file: SourceFile | undefined): FileResolver {
  return file?.resolver ?? NO_FILES;
}

/** The path that this file means. */
export function pathFrom(file: SourceFile, path: string): string {
  return resolverOf(file).resolve(file.name, path);
}

/** The path that this file means, for a program that runs in another folder. */
export function absolutePathFrom(file: SourceFile, path: string): string {
  return resolverOf(file).absolute(pathFrom(file, path));
}
