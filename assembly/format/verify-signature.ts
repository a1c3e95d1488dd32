// The fields of Envoy's foreign function `verify_signature`.

export enum Argument {
  HashFunction = 1,
  PublicKey,
  Signature,
  Text,
}

export const RESULT = 1;
