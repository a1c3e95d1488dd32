// A rule that can never decide, because an earlier `match` takes all of its requests. It needs no solver.

import { type Diagnostic, warningAt } from "../../source/diagnostic.js";
import { describePlace } from "../../source/render.js";
import type { PlacedRule } from "../part.js";
import { ANY_SEGMENT, covers, type Pattern, THE_REST } from "../patterns.js";

/** The earlier patterns by their segments, so that a large policy is not compared pair by pair. */
class Trie {
  private readonly children = new Map<string, Trie>();
  private readonly ending = new Map<string | undefined, [Pattern, PlacedRule][]>();

  add(pattern: Pattern, rule: PlacedRule, depth = 0): void {
    const segment = pattern.segments[depth];
    if (segment === undefined) {
      const host = pattern.host?.startsWith("*") ? undefined : pattern.host;
      const known = this.ending.get(host) ?? [];
      known.push([pattern, rule]);
      this.ending.set(host, known);
      return;
    }
    const child = this.children.get(segment) ?? new Trie();
    this.children.set(segment, child);
    child.add(pattern, rule, depth + 1);
  }

  private hiderHere(pattern: Pattern): [Pattern, PlacedRule] | undefined {
    const candidates = [pattern.host, undefined].flatMap((host) => this.ending.get(host) ?? []);
    return candidates.find(([earlier]) => covers(earlier, pattern));
  }

  hiderOf(pattern: Pattern, depth = 0): [Pattern, PlacedRule] | undefined {
    const segment = pattern.segments[depth];
    const below = (key: string): ReturnType<Trie["hiderOf"]> =>
      this.children.get(key)?.hiderOf(pattern, depth + 1);
    return (
      this.children.get(THE_REST)?.hiderHere(pattern) ??
      (segment === undefined
        ? this.hiderHere(pattern)
        : (below(segment) ?? (segment === ANY_SEGMENT ? undefined : below(ANY_SEGMENT))))
    );
  }
}

export function lintHiddenPatterns(rules: readonly PlacedRule[], diagnostics: Diagnostic[]): void {
  const earlier = new Trie();
  for (const rule of rules) {
    const patterns = (rule.routes ?? []).map(({ pattern }) => pattern);
    for (const [i, pattern] of patterns.entries()) {
      const [hider, owner] = earlier.hiderOf(pattern) ?? [];
      if (hider && owner)
        diagnostics.push(
          warningAt(
            rule.item.at("match", i).place,
            `this pattern is hidden: \`${hider.text}\` at ${describePlace(owner.item.place)} takes all of its requests first`,
            "put the narrower rule first",
          ),
        );
    }
    if (!rule.expr && !rule.isShadow) for (const pattern of patterns) earlier.add(pattern, rule);
  }
}
