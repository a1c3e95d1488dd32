import { isAmong } from "../../format/filters";
import { MAX_KEYS_TRIED } from "../../format/limits";
import { Argument, RESULT } from "../../format/verify-signature";
import { callForeign } from "../../host/callouts";
import { exhausted } from "../../memory/budget";
import { after, between, equalInConstantTime, literal, Slice, sizeOf } from "../../memory/slice";
import { Vector } from "../../memory/vector";
import { integerPair } from "../../wire/der";
import { Fields } from "../../wire/protobuf";
import { Message } from "../../wire/protobuf-writer";
import { Hash, hmac } from "../../wire/sha2";
import { coordinateBytes, ECDSA_ALGORITHMS, HMAC_ALGORITHMS, hashOf } from "./algorithms";
import { Fault } from "./fault";
import { Key } from "./jwks";
import { Token } from "./token";

const VERIFY_SIGNATURE = literal("verify_signature");
const SHA_256 = literal("sha256");
const SHA_384 = literal("sha384");
const SHA_512 = literal("sha512");

function hostVerifies(hash: Hash, publicKey: Slice, signature: Slice, text: Slice): bool {
  const call = Message.create(sizeOf(publicKey) + sizeOf(signature) + sizeOf(text) + 32);
  call.raw(
    Argument.HashFunction,
    hash === Hash.Sha256 ? SHA_256 : hash === Hash.Sha384 ? SHA_384 : SHA_512,
  );
  call.raw(Argument.PublicKey, publicKey);
  call.raw(Argument.Signature, signature);
  call.raw(Argument.Text, text);
  if (exhausted()) return false;
  const answer = Fields.of(callForeign(VERIFY_SIGNATURE, call.bytes));
  while (answer.next()) if (answer.number === RESULT) return answer.scalar === 1;
  return false;
}

function verifies(key: Key, token: Token): bool {
  const hash = hashOf(token.algorithm);
  let signature = token.signature;
  if (isAmong(token.algorithm, HMAC_ALGORITHMS))
    return equalInConstantTime(hmac(hash, key.material, token.signedText), signature);
  if (isAmong(token.algorithm, ECDSA_ALGORITHMS)) {
    const half = coordinateBytes(token.algorithm);
    if (sizeOf(signature) !== 2 * half) return false;
    signature = integerPair(between(signature, 0, half), after(signature, half));
  }
  return hostVerifies(hash, key.material, signature, token.signedText);
}

export function checkSignature(keys: Vector<Key>, token: Token): Fault {
  let tried = 0;
  for (let i = 0; i < keys.length && tried < MAX_KEYS_TRIED; i++) {
    if (!keys.at(i).fits(token.algorithm, token.keyId)) continue;
    if (verifies(keys.at(i), token)) return Fault.None;
    tried++;
  }
  return tried ? Fault.Signature : Fault.UnknownKey;
}
