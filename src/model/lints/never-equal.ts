// Literals that an attribute can never equal, because of the form that all its values have.

import { AuthField, PrincipalPart } from "../../../assembly/format/attributes.js";
import { Kind, Op } from "../../../assembly/format/program.js";
import { ipVersion } from "../../bytes/ip.js";
import { parseAddresses } from "../../cel/cidr-set.js";
import { toJson } from "../../cel/json.js";
import type { Node } from "../../cel/node.js";
import { stringValue } from "../../cel/value.js";
import { authFieldOf, headerOf, isIp, principalPartOf } from "../attributes.js";

interface Slip {
  readonly message: string;
  readonly advice?: string;
}

const SPIFFE = "spiffe://";

function ofAddress(text: string): Slip | undefined {
  if (ipVersion(text) === 4) return undefined;
  const [ip] = parseAddresses({ kind: Kind.List, elements: [stringValue(text)] });
  const canonical = ip?.kind === Kind.Ip ? toJson(ip) : undefined;
  if (canonical === JSON.stringify(text)) return undefined;
  return {
    message: "is an address in its canonical spelling",
    advice: canonical && `write ${canonical}`,
  };
}

function slipOf(subject: Node, text: string, isPrefix: boolean): Slip | undefined {
  const part = principalPartOf(subject);
  if (
    part === PrincipalPart.Whole &&
    !text.startsWith(SPIFFE) &&
    !(isPrefix && SPIFFE.startsWith(text))
  )
    return { message: `starts with ${SPIFFE}`, advice: `write "${SPIFFE}${text}"` };
  if (part !== undefined && text.includes("*"))
    return {
      message: "holds no `*`, and this is no pattern",
      advice: "use `startsWith` or `matches`",
    };
  if (part !== undefined && part !== PrincipalPart.Whole && text.includes("/"))
    return { message: "is one part of the SPIFFE ID", advice: "leave out the others" };
  if (headerOf(subject) === ":scheme" && /[A-Z:]/.test(text))
    return { message: "is in lower case and has no colon" };
  if (subject.op === Op.PathParameter && !subject.immediate && !isPrefix && !text)
    return {
      message: "is never empty",
      advice: "for a segment that may be missing, list two patterns",
    };
  if (subject.op === Op.PathParameter && text.startsWith("/"))
    return { message: "comes without the slash before it" };
  return isIp(subject) && !isPrefix ? ofAddress(text) : undefined;
}

/** For a comparison of an attribute with a literal. */
export function neverEquals(subject: Node, text: string, op: Op): Slip | undefined {
  const slip = slipOf(subject, text, op === Op.StartsWith);
  return (
    slip && {
      ...slip,
      message: `\`${subject.name}\` ${slip.message}, so it never matches "${text}"`,
    }
  );
}

/** For `"a b" in auth.scopes`. */
export function neverAmong(list: Node, text: string): Slip | undefined {
  if (authFieldOf(list) !== AuthField.Scopes || !text.includes(" ")) return undefined;
  return {
    message: `a scope holds no space, so none is "${text}"`,
    advice: "test each scope on its own",
  };
}
