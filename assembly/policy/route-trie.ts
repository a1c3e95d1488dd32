import { withoutTrailingSlash } from "../cel/routes";
import { MAX_ROUTE_SEGMENTS } from "../format/limits";
import { create } from "../memory/arena";
import { spend, spendOnBytes } from "../memory/budget";
import { ByteMap } from "../memory/byte-map";
import { endOfPart } from "../memory/search";
import { after, between, equalsAscii, peekAt, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { Char } from "../wire/ascii";
import { RuleList } from "./rule-list";

/** Finds the rules whose templates a path fits. Each node stands for the segments that lead to it. */
@unmanaged
export class RouteTrie {
  private literals: ByteMap<RouteTrie | null> | null;
  private wildcard: RouteTrie | null;
  /** The rules whose template ends here, and those whose template ends in `**` here. */
  private ending: RuleList | null;
  private rest: RuleList | null;

  /** Returns false for a template that is too long. */
  add(template: Slice, rules: RuleList): bool {
    let node: RouteTrie = this;
    for (let start = 1, depth = 0; start <= sizeOf(template); depth++) {
      if (depth === MAX_ROUTE_SEGMENTS) return false;
      const end = endOfPart(template, Char.Slash, start);
      if (equalsAscii(after(template, start), "**")) {
        node.rest = rules;
        return true;
      }
      node = node.childFor(between(template, start, end));
      start = end + 1;
    }
    node.ending = rules;
    return true;
  }

  private childFor(segment: Slice): RouteTrie {
    if (equalsAscii(segment, "*")) {
      if (!this.wildcard) this.wildcard = create<RouteTrie>();
      return changetype<RouteTrie>(this.wildcard);
    }
    let literals = this.literals;
    if (!literals) literals = ByteMap.create<RouteTrie | null>(1);
    this.literals = literals;
    if (!literals.get(segment)) literals.add(segment, create<RouteTrie>());
    return changetype<RouteTrie>(literals.get(segment));
  }

  lookUp(path: Slice, lists: Vector<RuleList>): void {
    if (peekAt(path, 0) === Char.Slash) this.descend(withoutTrailingSlash(path), 1, lists);
  }

  /** `start` is where the next segment would start. */
  private descend(path: Slice, start: i32, lists: Vector<RuleList>): void {
    const rest = this.rest;
    const ending = this.ending;
    if (rest) lists.push(rest);
    if (start > sizeOf(path)) {
      if (ending) lists.push(ending);
      return;
    }
    const end = endOfPart(path, Char.Slash, start);
    if (!spend(1) || !spendOnBytes(end - start)) return;
    const literals = this.literals;
    const literal = literals ? literals.get(between(path, start, end)) : null;
    const wildcard = this.wildcard;
    if (literal) literal.descend(path, end + 1, lists);
    if (wildcard && end > start) wildcard.descend(path, end + 1, lists);
  }
}
