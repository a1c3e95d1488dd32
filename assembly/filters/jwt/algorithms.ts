import { Algorithm, isAmong } from "../../format/filters";
import { NOT_FOUND } from "../../memory/search";
import { after, between, equalsAscii, Slice, sizeOf } from "../../memory/slice";
import { Hash } from "../../wire/sha2";

export const RSA_ALGORITHMS =
  (1 << Algorithm.RS256) | (1 << Algorithm.RS384) | (1 << Algorithm.RS512);
export const HMAC_ALGORITHMS =
  (1 << Algorithm.HS256) | (1 << Algorithm.HS384) | (1 << Algorithm.HS512);

export const ECDSA_ALGORITHMS =
  (1 << Algorithm.ES256) | (1 << Algorithm.ES384) | (1 << Algorithm.ES512);
const WITH_SHA_384 = (1 << Algorithm.RS384) | (1 << Algorithm.ES384) | (1 << Algorithm.HS384);
const WITH_SHA_512 = (1 << Algorithm.RS512) | (1 << Algorithm.ES512) | (1 << Algorithm.HS512);

function bySize(name: Slice, of256: Algorithm, of384: Algorithm, of512: Algorithm): Algorithm {
  const size = after(name, 2);
  if (equalsAscii(size, "256")) return of256;
  if (equalsAscii(size, "384")) return of384;
  return equalsAscii(size, "512") ? of512 : NOT_FOUND;
}

/** NOT_FOUND for any other name. */
export function algorithmNamed(name: Slice): Algorithm {
  const family = between(name, 0, min(sizeOf(name), 2));
  if (equalsAscii(family, "RS"))
    return bySize(name, Algorithm.RS256, Algorithm.RS384, Algorithm.RS512);
  if (equalsAscii(family, "ES"))
    return bySize(name, Algorithm.ES256, Algorithm.ES384, Algorithm.ES512);
  if (equalsAscii(family, "HS"))
    return bySize(name, Algorithm.HS256, Algorithm.HS384, Algorithm.HS512);
  if (equalsAscii(family, "PS"))
    return bySize(name, Algorithm.PS256, Algorithm.PS384, Algorithm.PS512);
  if (equalsAscii(name, "EdDSA") || equalsAscii(name, "Ed25519")) return Algorithm.EdDSA;
  return equalsAscii(name, "none") ? Algorithm.None : NOT_FOUND;
}

/** The hash of an algorithm that the proxy checks itself. */
export function hashOf(algorithm: Algorithm): Hash {
  if (isAmong(algorithm, WITH_SHA_384)) return Hash.Sha384;
  return isAmong(algorithm, WITH_SHA_512) ? Hash.Sha512 : Hash.Sha256;
}

/** The size of a coordinate on an ES algorithm's curve, and of each half of its signature. */
export function coordinateBytes(algorithm: Algorithm): i32 {
  return algorithm === Algorithm.ES512 ? 66 : hashOf(algorithm);
}
