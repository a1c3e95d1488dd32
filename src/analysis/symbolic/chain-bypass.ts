// When a chain passes although none of its filters really allows. It follows assembly/chain/steps.ts.

import { Source } from "../../../assembly/format/attributes.js";
import { type Node, searchFor } from "../../cel/node.js";
import { headerOf, sourceOf } from "../../model/attributes.js";
import { traitsOf } from "../../model/filters/filter.js";
import {
  type Chain,
  type FilterUse,
  type Policy,
  type Rule,
  traitsIn,
} from "../../model/policy.js";
import type { Term } from "../solver/formulas.js";
import { headersSucceed, scopeOf } from "./rules.js";
import type { Translator } from "./translator.js";
import { gives } from "./values.js";

export class ChainBypass {
  /** For each filter, the leaves that say that it failed and was forgiven. */
  readonly failures = new Map<string, Term[]>();
  private count = 0;

  constructor(
    private readonly translator: Translator,
    private readonly policy: Policy,
  ) {}

  through(rule: Rule): Term {
    const { translator } = this;
    const { formulas } = translator;
    if (!rule.chain) return formulas.false;
    const { ends, allowed } = this.steps(rule, rule.chain);
    const isPlain = !rule.headers.some(({ value }) => this.readsMark(rule, value));
    return formulas.and(
      ends,
      rule.chain.anonymous ? formulas.true : allowed,
      this.condition(rule, rule.chain.requirement).holds,
      isPlain ? headersSucceed(translator, this.policy, rule) : formulas.true,
    );
  }

  private fresh(): Term {
    return this.translator.formulas.flag(`chain ${this.count++}`);
  }

  /** Whether the expression can see the header that a forgiven failure sets. */
  private readsMark(rule: Rule, root: Node): boolean {
    const marks = traitsIn([rule]).flatMap(({ failureHeader }) => failureHeader ?? []);
    const isMark = (node: Node): boolean =>
      sourceOf(node) === Source.Headers || marks.includes(headerOf(node) ?? "");
    return marks.length > 0 && searchFor(isMark)(root);
  }

  private condition(rule: Rule, node: Node | undefined): { holds: Term; isFalse: Term } {
    const { formulas } = this.translator;
    if (!node) return { holds: formulas.true, isFalse: formulas.false };
    if (this.readsMark(rule, node)) {
      const holds = this.fresh();
      return { holds, isFalse: formulas.not(holds) };
    }
    const result = this.translator.translate(node, scopeOf(this.policy, rule));
    return { holds: gives(formulas, result, true), isFalse: gives(formulas, result, false) };
  }

  private passes(rule: Rule, { filter, when, insteadOfRedirect: instead }: FilterUse): Term {
    const { formulas } = this.translator;
    let passes = formulas.false;
    if (traitsOf(filter).mayFailOpen) {
      passes = this.fresh();
      this.failures.set(filter.name, [...(this.failures.get(filter.name) ?? []), passes]);
    } else if (instead?.chain)
      passes = formulas.and(
        this.condition(rule, instead.when).holds,
        this.steps(rule, instead.chain).ends,
      );
    return formulas.and(this.condition(rule, when).holds, passes);
  }

  /** That the steps come to an end without a denial, and that a forgiven failure has counted as an allow. */
  private steps(rule: Rule, { steps }: Chain): { ends: Term; allowed: Term } {
    const { formulas } = this.translator;
    let [running, stopped, allowed] = [formulas.true, formulas.false, formulas.false];
    for (const { when, branches, onAllow, onDeny } of steps) {
      const { holds: applies, isFalse: isSkipped } = this.condition(rule, when);
      const passes = formulas.any(branches.map((use) => this.passes(rule, use)));
      const passed = formulas.and(running, applies, passes);
      const goesOn = formulas.or(
        onAllow === "break" ? formulas.false : passes,
        onDeny === "break" ? formulas.false : formulas.not(passes),
      );
      allowed = formulas.or(allowed, passed);
      if (onAllow === "break") stopped = formulas.or(stopped, passed);
      running = formulas.and(running, formulas.or(isSkipped, formulas.and(applies, goesOn)));
    }
    return { ends: formulas.or(running, stopped), allowed };
  }
}
