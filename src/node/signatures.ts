import { verify } from "node:crypto";
import { Argument, RESULT } from "../../assembly/format/verify-signature.js";
import { message, valuesOf } from "../simulator/protobuf.js";

/** Envoy's foreign function `verify_signature`. */
export function verifySignature(call: Uint8Array): Uint8Array {
  const argument = (field: Argument): Buffer => valuesOf(call, field)[0] ?? Buffer.alloc(0);
  try {
    const key = { key: argument(Argument.PublicKey), format: "der", type: "spki" } as const;
    const holds = verify(
      String(argument(Argument.HashFunction)),
      argument(Argument.Text),
      key,
      argument(Argument.Signature),
    );
    return message([RESULT, Number(holds)]);
  } catch {
    return message([RESULT, 0]);
  }
}
