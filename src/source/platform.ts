// What the compiler needs from Node or a browser. It does no I/O of its own.

export type Build =
  "celgate.wasm" | "celgate-rules.wasm" | "celgate-mcp.wasm" | "celgate-tools.wasm";

export interface Platform {
  module(build: Build): WebAssembly.Module;
  /** Checks an RSA or ECDSA signature. The key is SubjectPublicKeyInfo in DER. */
  verifySignature(hash: string, key: Uint8Array, signature: Uint8Array, text: Uint8Array): boolean;
  environmentVariable(name: string): string | undefined;
}

let current: Platform | undefined;

/** Call it once, before anything is compiled. */
export function usePlatform(given: Platform): void {
  current = given;
}

export function platform(): Platform {
  if (!current) throw new Error("usePlatform has not been called");
  return current;
}
