// The files that filters name. Two checkouts of one policy have them at different paths.
import { createHash } from "node:crypto";
import { relative } from "node:path";
import { readBytes } from "../../node/files.js";
import { UserError } from "../../source/diagnostic.js";

export class Files {
  /** For files that cannot be read here, by their full path and by their path from the policy. */
  private readonly unread = new Map<string, string>();

  /** Files with the same key hold the same. A secret is often not in a checkout, and then goes by its path. */
  keyOf(path: string, policyFolder: string): string {
    try {
      return createHash("sha256").update(readBytes(path)).digest("hex");
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
    const local = relative(policyFolder, path);
    const key = this.unread.get(path) ?? this.unread.get(local) ?? path;
    this.unread.set(path, key).set(local, key);
    return key;
  }
}
