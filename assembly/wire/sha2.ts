// SHA-256, -384 and -512 (FIPS 180-4), and HMAC (RFC 2104). The host has no call for them.
import { allocate } from "../memory/arena";
import { spend } from "../memory/budget";
import {
  allocateSlice,
  between,
  byteAt,
  copyTo,
  Slice,
  setByteAt,
  sizeOf,
  startOf,
} from "../memory/slice";

/** The digest's size in bytes. */
export enum Hash {
  Sha256 = 32,
  Sha384 = 48,
  Sha512 = 64,
}

const STATE_WORDS = 8;
const BLOCK_WORDS = 16;
const INNER_PAD = 0x36;
const OUTER_PAD = 0x5c;

// The fractions of the first primes' cube and square roots. SHA-256 takes the high half of each.
const ROUND_CONSTANTS = memory.data<u64>([
  0x428a2f98d728ae22, 0x7137449123ef65cd, 0xb5c0fbcfec4d3b2f, 0xe9b5dba58189dbbc,
  0x3956c25bf348b538, 0x59f111f1b605d019, 0x923f82a4af194f9b, 0xab1c5ed5da6d8118,
  0xd807aa98a3030242, 0x12835b0145706fbe, 0x243185be4ee4b28c, 0x550c7dc3d5ffb4e2,
  0x72be5d74f27b896f, 0x80deb1fe3b1696b1, 0x9bdc06a725c71235, 0xc19bf174cf692694,
  0xe49b69c19ef14ad2, 0xefbe4786384f25e3, 0x0fc19dc68b8cd5b5, 0x240ca1cc77ac9c65,
  0x2de92c6f592b0275, 0x4a7484aa6ea6e483, 0x5cb0a9dcbd41fbd4, 0x76f988da831153b5,
  0x983e5152ee66dfab, 0xa831c66d2db43210, 0xb00327c898fb213f, 0xbf597fc7beef0ee4,
  0xc6e00bf33da88fc2, 0xd5a79147930aa725, 0x06ca6351e003826f, 0x142929670a0e6e70,
  0x27b70a8546d22ffc, 0x2e1b21385c26c926, 0x4d2c6dfc5ac42aed, 0x53380d139d95b3df,
  0x650a73548baf63de, 0x766a0abb3c77b2a8, 0x81c2c92e47edaee6, 0x92722c851482353b,
  0xa2bfe8a14cf10364, 0xa81a664bbc423001, 0xc24b8b70d0f89791, 0xc76c51a30654be30,
  0xd192e819d6ef5218, 0xd69906245565a910, 0xf40e35855771202a, 0x106aa07032bbd1b8,
  0x19a4c116b8d2d0c8, 0x1e376c085141ab53, 0x2748774cdf8eeb99, 0x34b0bcb5e19b48a8,
  0x391c0cb3c5c95a63, 0x4ed8aa4ae3418acb, 0x5b9cca4f7763e373, 0x682e6ff3d6b2b8a3,
  0x748f82ee5defb2fc, 0x78a5636f43172f60, 0x84c87814a1f0ab72, 0x8cc702081a6439ec,
  0x90befffa23631e28, 0xa4506cebde82bde9, 0xbef9a3f7b2c67915, 0xc67178f2e372532b,
  0xca273eceea26619c, 0xd186b8c721c0c207, 0xeada7dd6cde0eb1e, 0xf57d4f7fee6ed178,
  0x06f067aa72176fba, 0x0a637dc5a2c898a6, 0x113f9804bef90dae, 0x1b710b35131c471b,
  0x28db77f523047d84, 0x32caab7b40c72493, 0x3c9ebe0a15c9bebc, 0x431d67c49c100d4c,
  0x4cc5d4becb3e42b6, 0x597f299cfc657e2a, 0x5fcb6fab3ad6faec, 0x6c44198c4a475817,
]);
const INITIAL_STATES = memory.data<u64>([
  0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
  0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179,
  0xcbbb9d5dc1059ed8, 0x629a292a367cd507, 0x9159015a3070dd17, 0x152fecd8f70e5939,
  0x67332667ffc00b31, 0x8eb44a8768581511, 0xdb0c2e0d64f98fa7, 0x47b5481dbefa4fa4,
]);

function wordAt<T>(words: usize, index: i32): T {
  return load<T>(words + index * sizeof<T>());
}

function setWordAt<T>(words: usize, index: i32, word: T): void {
  store<T>(words + index * sizeof<T>(), word);
}

function constantAt<T>(table: usize, index: i32): T {
  return (wordAt<u64>(table, index) >> (64 - 8 * sizeof<T>())) as T;
}

function mix<T>(word: T, a: T, b: T, c: T): T {
  return rotr<T>(word, a) ^ rotr<T>(word, b) ^ rotr<T>(word, c);
}

function spread<T>(word: T, a: T, b: T, shift: T): T {
  return rotr<T>(word, a) ^ rotr<T>(word, b) ^ (word >> shift);
}

function compress<T>(state: usize, block: usize, schedule: usize): void {
  const wide = sizeof<T>() === sizeof<u64>();
  let a = wordAt<T>(state, 0);
  let b = wordAt<T>(state, 1);
  let c = wordAt<T>(state, 2);
  let d = wordAt<T>(state, 3);
  let e = wordAt<T>(state, 4);
  let f = wordAt<T>(state, 5);
  let g = wordAt<T>(state, 6);
  let h = wordAt<T>(state, 7);
  const rounds = wide ? 80 : 64;
  for (let i = 0; i < rounds; i++) {
    let word: T;
    if (i < BLOCK_WORDS) word = bswap<T>(wordAt<T>(block, i));
    else {
      const early = wordAt<T>(schedule, i - 15);
      const late = wordAt<T>(schedule, i - 2);
      word = wordAt<T>(schedule, i - 16) + wordAt<T>(schedule, i - 7);
      word += wide
        ? spread<T>(early, 1, 8, 7) + spread<T>(late, 19, 61, 6)
        : spread<T>(early, 7, 18, 3) + spread<T>(late, 17, 19, 10);
    }
    setWordAt<T>(schedule, i, word);
    const first =
      h +
      (wide ? mix<T>(e, 14, 18, 41) : mix<T>(e, 6, 11, 25)) +
      ((e & f) ^ (~e & g)) +
      constantAt<T>(ROUND_CONSTANTS, i) +
      word;
    const second =
      (wide ? mix<T>(a, 28, 34, 39) : mix<T>(a, 2, 13, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    h = g;
    g = f;
    f = e;
    e = d + first;
    d = c;
    c = b;
    b = a;
    a = first + second;
  }
  setWordAt<T>(state, 0, wordAt<T>(state, 0) + a);
  setWordAt<T>(state, 1, wordAt<T>(state, 1) + b);
  setWordAt<T>(state, 2, wordAt<T>(state, 2) + c);
  setWordAt<T>(state, 3, wordAt<T>(state, 3) + d);
  setWordAt<T>(state, 4, wordAt<T>(state, 4) + e);
  setWordAt<T>(state, 5, wordAt<T>(state, 5) + f);
  setWordAt<T>(state, 6, wordAt<T>(state, 6) + g);
  setWordAt<T>(state, 7, wordAt<T>(state, 7) + h);
}

/** The hash of two texts, one after the other. */
function digestOf<T>(hash: Hash, head: Slice, rest: Slice): Slice {
  const wordBytes = i32(sizeof<T>());
  const blockBytes = BLOCK_WORDS * wordBytes;
  const size = sizeOf(head) + sizeOf(rest);
  const padded = allocateSlice((size + 2 * wordBytes + blockBytes) & -blockBytes);
  const start = startOf(padded);
  spend(sizeOf(padded));
  copyTo(start, head);
  copyTo(start + sizeOf(head), rest);
  memory.fill(start + size, 0, sizeOf(padded) - size);
  setByteAt(padded, size, 0x80);
  store<u64>(start + sizeOf(padded) - sizeof<u64>(), bswap<u64>(u64(size) * 8));

  const state = allocateSlice(STATE_WORDS * wordBytes);
  const schedule = allocate(80 * wordBytes);
  const initial = hash === Hash.Sha384 ? STATE_WORDS : 0;
  for (let i = 0; i < STATE_WORDS; i++)
    setWordAt<T>(startOf(state), i, constantAt<T>(INITIAL_STATES, initial + i));
  for (let at = 0; at < sizeOf(padded); at += blockBytes)
    compress<T>(startOf(state), start + at, schedule);
  for (let i = 0; i < STATE_WORDS; i++)
    setWordAt<T>(startOf(state), i, bswap<T>(wordAt<T>(startOf(state), i)));
  return between(state, 0, hash);
}

export function digest(hash: Hash, head: Slice, rest: Slice = 0): Slice {
  return hash === Hash.Sha256 ? digestOf<u32>(hash, head, rest) : digestOf<u64>(hash, head, rest);
}

function paddedKey(key: Slice, blockBytes: i32, pad: i32): Slice {
  const block = allocateSlice(blockBytes);
  for (let i = 0; i < blockBytes; i++)
    setByteAt(block, i, (i < sizeOf(key) ? byteAt(key, i) : 0) ^ pad);
  return block;
}

export function hmac(hash: Hash, secret: Slice, text: Slice): Slice {
  const blockBytes = hash === Hash.Sha256 ? 64 : 128;
  const key = sizeOf(secret) > blockBytes ? digest(hash, secret) : secret;
  return digest(
    hash,
    paddedKey(key, blockBytes, OUTER_PAD),
    digest(hash, paddedKey(key, blockBytes, INNER_PAD), text),
  );
}
