// Importing this file lets the compiler run under Node.

import { verify } from "node:crypto";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { Build } from "../source/platform.js";
import { usePlatform } from "../source/platform.js";

const modules = new Map<Build, WebAssembly.Module>();

export function modulePath(build: Build): string {
  return createRequire(import.meta.url).resolve(`#build/${build}`);
}

usePlatform({
  module(build) {
    const module = modules.get(build) ?? new WebAssembly.Module(readFileSync(modulePath(build)));
    modules.set(build, module);
    return module;
  },
  verifySignature(hash, key, signature, text) {
    try {
      return verify(hash, text, { key: Buffer.from(key), format: "der", type: "spki" }, signature);
    } catch {
      return false;
    }
  },
  environmentVariable: (name) => process.env[name],
});
