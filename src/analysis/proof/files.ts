// The files that filters name. Two checkouts of one policy have them at different paths.

import { sha256 } from "../../bytes/digests.js";
import { toHex } from "../../bytes/encodings.js";
import type { SourceFile } from "../../source/diagnostic.js";
import { UserError } from "../../source/diagnostic.js";
import { resolverOf } from "../../source/resolver.js";

export class Files {
  /** The keys of files that cannot be read here, by their full path and by their path from the policy. */
  private readonly unread = new Map<string, string>();

  /** Files with the same key hold the same. A secret is often not in a checkout, and then goes by its path. */
  keyOf(path: string, policy: SourceFile | undefined): string {
    try {
      return toHex(sha256(resolverOf(policy).readBytes(path)));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
    const local = resolverOf(policy).relative(policy?.name ?? "", path);
    const key = this.unread.get(path) ?? this.unread.get(local) ?? path;
    this.unread.set(path, key).set(local, key);
    return key;
  }
}
