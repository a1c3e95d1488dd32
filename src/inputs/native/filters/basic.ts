// The native form of a `basic` filter.

import { z } from "zod";
import { headerValue, nonEmpty } from "../../../model/fields.js";
import { BASIC, type BasicFilter } from "../../../model/filters/basic.js";
import { HASH_ADVICE, readPasswords } from "../../../model/filters/password-file.js";
import { type Diagnostic, errorAt, UserError, warningAt } from "../../../source/diagnostic.js";
import { absolutePathFrom, pathFrom, resolverOf } from "../../../source/resolver.js";
import type { SourceValue } from "../../../source/value.js";
import { lease } from "./provider.js";

export const basicSchema = z.strictObject({
  htpasswdFile: nonEmpty.describe("As `htpasswd -B` writes it. None of it goes into the bundle."),
  realm: headerValue.default("celgate"),
  lease,
});

/** The diagnostics point at the reference, since a line of the file would show a hash. */
function checkFile({ file, place }: SourceValue, path: string, diagnostics: Diagnostic[]): void {
  try {
    const { text } = resolverOf(file).read(pathFrom(file, path), true);
    for (const { severity, message } of readPasswords(text).remarks)
      diagnostics.push(
        (severity === "error" ? errorAt : warningAt)(place, `in ${path}, ${message}`, HASH_ADVICE),
      );
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    diagnostics.push(
      warningAt(
        place,
        error.message,
        "its hashes cannot be checked here, and the service does not start without it",
      ),
    );
  }
}

export function readBasic(
  name: string,
  item: SourceValue,
  source: z.output<typeof basicSchema>,
  diagnostics: Diagnostic[],
): BasicFilter {
  checkFile(item.at("htpasswdFile"), source.htpasswdFile, diagnostics);
  return {
    type: "basic",
    name,
    place: item.place,
    credential: BASIC,
    realm: source.realm,
    passwordFile: {
      name,
      path: absolutePathFrom(item.file, source.htpasswdFile),
      lease: source.lease,
    },
  };
}
