// What the compiler and the filter make of a State.
import { parse } from "yaml";
import { Explainer } from "../analysis/explain/explain.js";
import { explanationLines, summaryOf } from "../analysis/explain/text.js";
import { Evaluator } from "../simulator/evaluator.js";
import { headersOf } from "../simulator/header-lines.js";
import { requestSchema, standInsSchema } from "../simulator/request-schema.js";
import { checkStandIns } from "../simulator/stand-ins/stand-ins.js";
import { type Diagnostic, UserError } from "../source/diagnostic.js";
import { renderDiagnostics } from "../source/render.js";
import { validated } from "../source/validate.js";
import { isMapping } from "../source/yaml.js";
import { loadPolicy } from "./files.js";
import { type Answer, failure, type Mark, type Section } from "./messages.js";
import { withSignatures } from "./signatures.js";
import type { RequestFields, State } from "./state.js";

interface Decider {
  /** Runs the module that Envoy would, which gives the decision. */
  readonly evaluator: Evaluator;
  /** Runs the build that can trace, which gives the reasons. */
  explainer?: Explainer;
}

interface Compiled {
  readonly key: string;
  readonly diagnostics: readonly Diagnostic[];
  /** Left out if the policy has errors. */
  readonly decider?: Decider;
}

function yamlIn(field: string, text: string): object {
  let value: unknown;
  try {
    value = parse(text, { logLevel: "error" }) ?? {};
  } catch (error) {
    throw new UserError(`${field}: ${(error as Error).message.split("\n")[0]}`);
  }
  if (!isMapping(value)) throw new UserError(`${field} must be a YAML mapping`);
  return value;
}

/** An explanation's sections have a blank line between them, and their lines are indented under a title. */
function sectionsOf(lines: readonly string[]): Section[] {
  return lines
    .join("\n")
    .split("\n\n")
    .map((part) => part.split("\n"))
    .map(([title = "", ...body]) => ({
      title: title.replace(/ \(--all .*/, ""),
      text: body.map((line) => line.slice(2)).join("\n"),
    }));
}

function decide(decider: Decider, fields: RequestFields, explains: boolean): Answer {
  const { evaluator } = decider;
  const { policy, filters } = evaluator;
  const written = {
    ...yamlIn("More", fields.more),
    method: fields.method.trim() || undefined,
    url: fields.url.trim() || "/",
    headers: headersOf(fields.headers.split("\n").filter((line) => line.trim())),
    body: fields.body || undefined,
  };
  const request = validated(written, requestSchema);
  const standIns = validated(yamlIn("Claims", fields.standIns), standInsSchema);
  checkStandIns(filters, standIns);
  const { decision, rule = -1 } = evaluator.evaluate(request, standIns);
  const item = policy.rules[rule]?.item;
  const answer: Answer = {
    kind: decision.allowed ? "allowed" : "denied",
    summary: summaryOf(decision),
    marks: [],
    rule: item && { file: item.file.name, ...item.span },
  };
  if (!explains) return answer;
  decider.explainer ??= new Explainer(policy, evaluator);
  const [first, ...others] = sectionsOf(
    explanationLines(decider.explainer.explain(request, standIns)),
  );
  return {
    ...answer,
    sections: first?.text ? [{ title: "The rule", text: first.text }, ...others] : others,
  };
}

function markOf({ file, span, severity, message, advice }: Diagnostic): Mark {
  const { start = 0, end = 0 } = span ?? {};
  return {
    file: file.name,
    start,
    end,
    severity,
    message: advice ? `${message}\n${advice}` : message,
  };
}

export class Answerer {
  /** An edit of the request does not compile the policy again. */
  private compiled?: Compiled;

  async answer(state: State, explains: boolean): Promise<Answer> {
    let diagnostics: readonly Diagnostic[] = [];
    let answer: Answer;
    try {
      const { decider, diagnostics: found } = this.compile(state);
      diagnostics = found;
      answer = decider
        ? await withSignatures(() => decide(decider, state, explains))
        : failure("The policy has errors");
    } catch (error) {
      // The module may have been left in the middle of a request.
      if (!(error instanceof UserError)) this.compiled = undefined;
      answer = failure("No decision", (error as Error).message);
    }
    const marks = diagnostics.map(markOf);
    if (!answer.sections) return { ...answer, marks };
    const findings = renderDiagnostics(diagnostics).map((text) => ({ title: "", text }));
    return { ...answer, marks, sections: [...answer.sections, ...findings] };
  }

  private compile(state: State): Compiled {
    const key = JSON.stringify([state.files, state.set, state.ambassadorId]);
    if (this.compiled?.key === key) return this.compiled;
    const { policy, diagnostics } = loadPolicy(state);
    const decider = policy && { evaluator: new Evaluator(policy) };
    this.compiled = { key, diagnostics, decider };
    return this.compiled;
  }
}
