import { lstatSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { shellWord } from "../analysis/proof/curl.js";
import { causeOf } from "../node/files.js";
import { packagePath } from "../node/package.js";
import { UserError } from "../source/diagnostic.js";
import { ExitCode, say } from "./output.js";

/** Each file of a template, with its JSON Schema. */
const FILES = { "policy.yaml": "policy.schema.json", "policy.test.yaml": "test.schema.json" };

/**
 * The comment by which an editor's YAML support finds a schema. Where celgate is installed in the
 * folder's own project, the path is relative, so that it holds for everyone who checks the project out.
 */
function schemaLine(folder: string, schema: string): string {
  const path = packagePath("schema", schema);
  const fromFolder = relative(resolve(folder), path).replaceAll(sep, "/");
  const isInProject = /^(\.\.\/)*node_modules\//.test(fromFolder);
  return `# yaml-language-server: $schema=${isInProject ? fromFolder : pathToFileURL(path)}\n`;
}

export function init(folder: string, { template }: { readonly template: string }): ExitCode {
  const written: string[] = [];
  try {
    mkdirSync(folder, { recursive: true });
    for (const [name, schema] of Object.entries(FILES)) {
      const path = join(folder, name);
      if (lstatSync(path, { throwIfNoEntry: false }))
        throw new UserError(`${path} is there already`);
      const text = readFileSync(packagePath("templates", template, name), "utf8");
      writeFileSync(path, schemaLine(folder, schema) + text, { flag: "wx" });
      written.push(path);
    }
  } catch (error) {
    for (const path of written) rmSync(path);
    const cause =
      error instanceof UserError ? error.message : `cannot write to ${folder}: ${causeOf(error)}`;
    throw new UserError(`${cause}; nothing was written`);
  }
  say(
    `wrote the template ${template} as ${written.join(" and ")}; next, run \`celgate test ${shellWord(folder)}\``,
  );
  return ExitCode.Success;
}
