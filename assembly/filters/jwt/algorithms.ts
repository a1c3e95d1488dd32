import { Algorithm } from "../../format/filters";
import { between, equal, equalsAscii, literal, NOT_FOUND, Slice } from "../../memory/slice";
import { Hash } from "../../wire/sha2";

/** In the order of `Algorithm`, where each family has these three hashes. */
const NAMES = literal("RS256RS384RS512ES256ES384ES512HS256HS384HS512");
const NAME_BYTES = 5;
const HASHES_PER_FAMILY = 3;

export const RSA_ALGORITHMS =
  (1 << Algorithm.RS256) | (1 << Algorithm.RS384) | (1 << Algorithm.RS512);
export const HMAC_ALGORITHMS =
  (1 << Algorithm.HS256) | (1 << Algorithm.HS384) | (1 << Algorithm.HS512);

/** NOT_FOUND for any other name. */
export function algorithmNamed(name: Slice): Algorithm {
  for (let algorithm = 0; algorithm < Algorithm.None; algorithm++) {
    if (equal(name, between(NAMES, algorithm * NAME_BYTES, (algorithm + 1) * NAME_BYTES)))
      return algorithm;
  }
  if (equalsAscii(name, "PS256")) return Algorithm.PS256;
  if (equalsAscii(name, "PS384")) return Algorithm.PS384;
  if (equalsAscii(name, "PS512")) return Algorithm.PS512;
  if (equalsAscii(name, "EdDSA") || equalsAscii(name, "Ed25519")) return Algorithm.EdDSA;
  return equalsAscii(name, "none") ? Algorithm.None : NOT_FOUND;
}

export function hashOf(algorithm: Algorithm): Hash {
  const position = algorithm % HASHES_PER_FAMILY;
  return position === 0 ? Hash.Sha256 : position === 1 ? Hash.Sha384 : Hash.Sha512;
}

/** The size of a coordinate on an ES algorithm's curve, and of each half of its signature. */
export function coordinateBytes(algorithm: Algorithm): i32 {
  return algorithm === Algorithm.ES512 ? 66 : hashOf(algorithm);
}
