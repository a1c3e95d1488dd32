// Tokens whose signatures have been checked, for all the filters of this worker.

import { Cache } from "../../credentials/cache";
import { MAX_TOKEN_CACHE_BYTES } from "../../format/limits";
import { after, hashBytes, Slice, sizeOf } from "../../memory/slice";
import { Token } from "./token";

/** A token ends in its signature, so its last bytes are as good a hash as all of them. */
const HASHED_BYTES = 24;

const tokens = Cache.reserve(MAX_TOKEN_CACHE_BYTES);

function hashOf(text: Slice): u32 {
  return hashBytes(after(text, max(sizeOf(text) - HASHED_BYTES, 0)));
}

export function findToken(generation: u32, text: Slice): Token | null {
  return changetype<Token | null>(tokens.find(generation, hashOf(text), text));
}

export function keepToken(generation: u32, token: Token): void {
  tokens.keep(generation, hashOf(token.text), token);
}
