// JSON Web Keys (RFC 7517). A key that we cannot or should not use is skipped.
import { Collection, collectionOf } from "../../cel/collection";
import { parseJsonObject } from "../../cel/json";
import { stringValue } from "../../cel/value";
import { Algorithm } from "../../format/filters";
import { MAX_RSA_BITS, MIN_RSA_BITS, MIN_SECRET_BYTES } from "../../format/limits";
import { Kind } from "../../format/program";
import { create } from "../../memory/arena";
import { NOT_FOUND } from "../../memory/search";
import {
  copyOf,
  EMPTY,
  equal,
  equalsAscii,
  literal,
  MISSING,
  Slice,
  sizeOf,
} from "../../memory/slice";
import { Vector } from "../../memory/vector";
import { decodeBase64Url, unpadded } from "../../wire/base64";
import { bitLength, ecPublicKey, P_256, P_384, P_521, rsaPublicKey } from "../../wire/der";
import { algorithmNamed, coordinateBytes, HMAC_ALGORITHMS, RSA_ALGORITHMS } from "./algorithms";

const KEYS = literal("keys");
const KTY = literal("kty");
const KID = literal("kid");
const ALG = literal("alg");
const USE = literal("use");
const KEY_OPS = literal("key_ops");
const VERIFY = literal("verify");
const CRV = literal("crv");
const PRIVATE_PART = literal("d");
const MODULUS = literal("n");
const EXPONENT = literal("e");
const X = literal("x");
const Y = literal("y");
const SECRET = literal("k");

const MAX_EXPONENT_BITS = 33;

@unmanaged
export class Key {
  /** MISSING if it has none. */
  id: Slice;
  /** The key fits any `kid`, since a bare secret has no way to name its own. */
  anonymous: bool;
  /** A bit for each `Algorithm` that it is for. A public key has none of HMAC's. */
  algorithms: i32;
  /** A SubjectPublicKeyInfo, or an HMAC secret. */
  material: Slice;

  static secret(bytes: Slice): Key {
    const key = create<Key>();
    key.algorithms = sizeOf(bytes) >= MIN_SECRET_BYTES ? HMAC_ALGORITHMS : 0;
    key.material = bytes;
    return key;
  }

  copy(): Key {
    const key = create<Key>();
    key.id = this.id === MISSING ? MISSING : copyOf(this.id);
    key.algorithms = this.algorithms;
    key.material = copyOf(this.material);
    return key;
  }

  fits(algorithm: Algorithm, keyId: Slice): bool {
    if (!((this.algorithms >> algorithm) & 1)) return false;
    return keyId === MISSING || this.anonymous || (this.id !== MISSING && equal(this.id, keyId));
  }

  equals(other: Key): bool {
    return (
      this.algorithms === other.algorithms &&
      (this.id === MISSING) === (other.id === MISSING) &&
      equal(this.id, other.id) &&
      equal(this.material, other.material)
    );
  }
}

/** A string member of a JSON object. MISSING if it is absent, and empty if it is no string. */
export function textIn(object: Collection, name: Slice): Slice {
  const value = object.field(name);
  return value ? (value.isString ? value.bytes : EMPTY) : MISSING;
}

function bytesIn(jwk: Collection, name: Slice): Slice {
  return decodeBase64Url(unpadded(textIn(jwk, name)));
}

function readRsa(jwk: Collection): Key {
  const key = create<Key>();
  const modulus = bytesIn(jwk, MODULUS);
  const exponent = bytesIn(jwk, EXPONENT);
  if (bitLength(modulus) < MIN_RSA_BITS || bitLength(modulus) > MAX_RSA_BITS) return key;
  if (bitLength(exponent) < 2 || bitLength(exponent) > MAX_EXPONENT_BITS) return key;
  key.algorithms = RSA_ALGORITHMS;
  key.material = rsaPublicKey(modulus, exponent);
  return key;
}

function ecKey(jwk: Collection, algorithm: Algorithm, curve: Slice): Key {
  const key = create<Key>();
  const x = bytesIn(jwk, X);
  const y = bytesIn(jwk, Y);
  if (min(sizeOf(x), sizeOf(y)) === 0 || max(sizeOf(x), sizeOf(y)) > coordinateBytes(algorithm))
    return key;
  key.algorithms = 1 << algorithm;
  key.material = ecPublicKey(curve, coordinateBytes(algorithm), x, y);
  return key;
}

/** A key for no algorithm stands for one to skip. */
function readMaterial(jwk: Collection): Key {
  const type = textIn(jwk, KTY);
  const curve = equalsAscii(type, "EC") ? textIn(jwk, CRV) : EMPTY;
  if (equalsAscii(type, "RSA")) return readRsa(jwk);
  if (equalsAscii(curve, "P-256")) return ecKey(jwk, Algorithm.ES256, P_256);
  if (equalsAscii(curve, "P-384")) return ecKey(jwk, Algorithm.ES384, P_384);
  if (equalsAscii(curve, "P-521")) return ecKey(jwk, Algorithm.ES512, P_521);
  return Key.secret(equalsAscii(type, "oct") ? bytesIn(jwk, SECRET) : EMPTY);
}

/** A private key that a server has published is anybody's. */
function isForVerifying(jwk: Collection): bool {
  const use = textIn(jwk, USE);
  const operations = jwk.field(KEY_OPS);
  if (jwk.field(PRIVATE_PART) || (use !== MISSING && !equalsAscii(use, "sig"))) return false;
  return (
    !operations ||
    (operations.kind === Kind.List &&
      collectionOf(operations).find(stringValue(VERIFY)) !== NOT_FOUND)
  );
}

function addKey(keys: Vector<Key>, jwk: Collection): void {
  const key = readMaterial(jwk);
  const name = textIn(jwk, ALG);
  if (name !== MISSING)
    key.algorithms &= algorithmNamed(name) === NOT_FOUND ? 0 : 1 << algorithmNamed(name);
  key.id = textIn(jwk, KID);
  if (key.algorithms && isForVerifying(jwk)) keys.push(key);
}

/** A key set, or a lone key. Null if the text is neither. */
export function parseJwks(text: Slice): Vector<Key> | null {
  const object = parseJsonObject(text);
  if (!object) return null;
  const keys = Vector.create<Key>();
  const set = object.field(KEYS);
  if (object.field(KTY)) addKey(keys, object);
  else if (!set || set.kind !== Kind.List) return null;
  else {
    const members = collectionOf(set);
    for (let i = 0; i < members.size; i++)
      if (members.at(i).kind === Kind.Map) addKey(keys, collectionOf(members.at(i)));
  }
  return keys;
}
