// Tokens whose signatures have been checked, for all the filters of this worker. The oldest go
// first. It is not the host's shared data, which other plugins can write.
import { MAX_TOKEN_CACHE_BYTES } from "../../format/limits";
import { freeRegion } from "../../memory/arena";
import { Registry } from "../../memory/registry";
import { after, equalInConstantTime, hashBytes, Slice, sizeOf } from "../../memory/slice";
import { Token } from "./token";

/** A token ends in its signature, so its last bytes are as good a hash as all of them. */
const HASHED_BYTES = 24;

const tokens = Registry.reserve<Token>();

let oldest: Token | null = null;
let youngest: Token | null = null;
let heldBytes: usize = 0;
let lastGeneration: u32 = 0;

/** A generation stands for one filter with one set of keys. Leaving it empties that filter's cache. */
export function newGeneration(): u32 {
  return ++lastGeneration;
}

function keyOf(generation: u32, text: Slice): u32 {
  return hashBytes(after(text, max(sizeOf(text) - HASHED_BYTES, 0))) + generation;
}

export function findToken(generation: u32, text: Slice): Token | null {
  const token = tokens.get(keyOf(generation, text));
  return token && token.generation === generation && equalInConstantTime(token.text, text)
    ? token
    : null;
}

function evict(token: Token): void {
  oldest = token.younger;
  if (!oldest) youngest = null;
  if (tokens.get(token.cacheKey) === token) tokens.take(token.cacheKey);
  heldBytes -= token.region.held;
  freeRegion(token.region);
}

/** The cache takes over the token's region, and may free any other token. */
export function keepToken(generation: u32, token: Token): void {
  for (
    let old = oldest;
    old && heldBytes + token.region.held > usize(MAX_TOKEN_CACHE_BYTES);
    old = oldest
  )
    evict(old);
  token.generation = generation;
  token.cacheKey = keyOf(generation, token.text);
  tokens.take(token.cacheKey);
  tokens.add(token.cacheKey, token);
  heldBytes += token.region.held;
  const last = youngest;
  if (last) last.younger = token;
  else oldest = token;
  youngest = token;
}
