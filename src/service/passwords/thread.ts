// A thread that checks passwords against their hashes.

import { createHash } from "node:crypto";
import { parentPort } from "node:worker_threads";
import apacheMd5Module from "apache-md5";
import { hashSync } from "bcryptjs";
import { encrypt } from "unixcrypt";
import type { PasswordHash } from "../../model/filters/password-file.js";
import { equalSecrets } from "../digest.js";

export interface Attempt {
  readonly password: string;
  /** Left out for a user who is not in the file. */
  readonly hash?: PasswordHash;
  /** One of each other cost in the file. A failure is checked against them too, so that all failures take equally long. */
  readonly decoys: readonly PasswordHash[];
}

// The package's types describe an ES module, but it is CommonJS.
const apacheMd5 = apacheMd5Module as unknown as typeof apacheMd5Module.default;

/** Each makes the hash again, with the salt and the cost of the one that it is given. */
const HASHERS: Record<PasswordHash["kind"], (password: string, hash: string) => string> = {
  bcrypt: (password, hash) => hashSync(password, hash),
  "SHA-crypt": (password, hash) => encrypt(password, hash.replace(/\$[^$]*$/, "")),
  MD5: (password, hash) => apacheMd5(Buffer.from(password).toString("latin1"), hash),
  "SHA-1": (password) => `{SHA}${createHash("sha1").update(password).digest("base64")}`,
};

function matches(password: string, { kind, text }: PasswordHash): boolean {
  return equalSecrets(HASHERS[kind](password, text), text);
}

parentPort?.on("message", ({ password, hash, decoys }: Attempt) => {
  const isRight = hash !== undefined && matches(password, hash);
  for (const decoy of isRight ? [] : decoys) matches(password, decoy);
  parentPort?.postMessage(isRight);
});
