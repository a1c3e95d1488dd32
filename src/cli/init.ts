import { constants, copyFileSync, lstatSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { causeOf } from "../node/files.js";
import { packagePath } from "../node/package.js";
import { UserError } from "../source/diagnostic.js";
import { ExitCode, say } from "./output.js";

const FILES = ["policy.yaml", "policy.test.yaml"];

export function init(template: string, folder: string): ExitCode {
  const written: string[] = [];
  try {
    mkdirSync(folder, { recursive: true });
    for (const name of FILES) {
      const path = join(folder, name);
      if (lstatSync(path, { throwIfNoEntry: false }))
        throw new UserError(`${path} is there already`);
      copyFileSync(packagePath("templates", template, name), path, constants.COPYFILE_EXCL);
      written.push(path);
    }
  } catch (error) {
    for (const path of written) rmSync(path);
    const cause =
      error instanceof UserError ? error.message : `cannot write to ${folder}: ${causeOf(error)}`;
    throw new UserError(`${cause}; nothing was written`);
  }
  say(`wrote ${written.join(" and ")}; next, run \`celgate test ${folder}\``);
  return ExitCode.Success;
}
