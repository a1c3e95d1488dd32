// What every reading of a request has in common with the request as it was sent.

import { View } from "../../../assembly/format/attributes.js";
import type { Term } from "../solver/formulas.js";
import type { Projection } from "../solver/projections.js";
import type { Text, Twins } from "../solver/texts.js";
import { type Head, ORDINARY_PATH } from "./request.js";
import { HEADERS_WITH_ONE_READING } from "./scope.js";
import type { Translator } from "./translator.js";
import type { Unknowns } from "./unknowns.js";
import { succeeds } from "./values.js";

/** No reading changes these characters, so a path keeps such a prefix. */
const PLAIN_PREFIX = /^(\/[\w.~!$&'()*+,=:@-]+)*\/?$/;

const KEEPING_START: readonly Projection[] = ["path", "lower", "upper", "fold"];

function isKeptInPath({ projections, prefix }: Twins): boolean {
  const keepsStart = projections.every((one) => KEEPING_START.includes(one));
  return prefix !== undefined && keepsStart && PLAIN_PREFIX.test(prefix);
}

/** When the header, as it was sent, has no other reading. */
function hasOneReading({ formulas, texts }: Unknowns, sent: Head, name: string, text: Text): Term {
  if (HEADERS_WITH_ONE_READING.includes(name)) return formulas.true;
  if (name === ":method") return formulas.false;
  if (name === ":path") return texts.matches(sent.part(name, "path"), `^${ORDINARY_PATH}$`);
  return formulas.not(texts.matches(text, name === "cookie" ? "[,;]" : ","));
}

function relate(unknowns: Unknowns, sent: Head, other: Head, name: string): void {
  const { formulas, texts } = unknowns;
  const [a, b] = [sent.textOf(name), other.textOf(name)];
  if (!a || !b) return;
  const isThere = (head: Head): Term => succeeds(formulas, head.header(name));
  formulas.axiom(formulas.same(isThere(sent), isThere(other)));
  const isSame = hasOneReading(unknowns, sent, name, a);
  for (const twins of texts.twins(a.variable, b.variable)) {
    const { first, second, projections } = twins;
    const isQuery = name === ":path" && projections[0] === "query";
    formulas.axiom(
      formulas.implies(isQuery ? formulas.true : isSame, formulas.same(first, second)),
    );
    if (name === ":path" && isKeptInPath(twins)) formulas.axiom(formulas.implies(first, second));
  }
}

/** Tells the solver how the readings relate. Call it after translating. */
export function relateReadings(translator: Translator): void {
  const sent = translator.headFor(View.AsSent);
  const heads = [...translator.heads.values()];
  const names = new Set(heads.flatMap(({ headers }) => headers.names()));
  for (const other of heads.filter((head) => head !== sent))
    for (const name of names) relate(translator.unknowns, sent, other, name);
}
