// A request's body, as unknowns. Only a body that the filter accepts is described. For a batch it is one message,
// since a batch gets in only if each of its messages would.

import { McpField, Source } from "../../../assembly/format/attributes.js";
import { Kind } from "../../../assembly/format/program.js";
import { lowerAscii } from "../../bytes/encodings.js";
import type { Node } from "../../cel/node.js";
import { textOf } from "../../cel/node.js";
import { stringValue, type Value } from "../../cel/value.js";
import { mcpFieldOf, sourceOf } from "../../model/attributes.js";
import type { Request } from "../../simulator/request.js";
import type { Term } from "../solver/formulas.js";
import type { Solution } from "../solver/solver.js";
import type { Text } from "../solver/texts.js";
import { projected } from "../solver/texts.js";
import { READABLE, type Unknowns } from "./unknowns.js";
import { constantCases, guarded, type Symbolic, succeeds, type Unknown } from "./values.js";

const TOOLS_CALL = "tools/call";
const PROMPTS_GET = "prompts/get";
const COMPLETE = "completion/complete";
const LISTEN = "subscriptions/listen";
const ABOUT_RESOURCES = ["resources/read", "resources/subscribe", "resources/unsubscribe"];

/** What each method must name. */
const REQUIRED = new Map([
  [McpField.Tool, [TOOLS_CALL]],
  [McpField.Prompt, [PROMPTS_GET]],
  [McpField.Resource, ABOUT_RESOURCES],
]);
const OPTIONAL = new Map([
  [McpField.Prompt, [COMPLETE]],
  [McpField.Resource, [COMPLETE, LISTEN]],
]);

function textNamed(variable: string): Text {
  return { variable, projections: [] };
}

class McpMessage {
  private readonly texts = new Map<McpField, Unknown<string>>();
  private readonly arguments: Unknown<Record<string, unknown>>;

  constructor(unknowns: Unknowns) {
    const { formulas, texts } = unknowns;
    const isAmong = (methods: readonly string[] = []): Term =>
      formulas.any(methods.map((one) => texts.equals(textNamed("mcp Method"), one)));
    this.texts.set(
      McpField.Method,
      unknowns.text("mcp Method", formulas.true, ["^ping$", ...READABLE]),
    );
    for (const [field, methods] of REQUIRED) {
      const variable = `mcp ${McpField[field]}`;
      const isSet = formulas.not(texts.equals(textNamed(variable), ""));
      this.texts.set(field, unknowns.text(variable, formulas.true));
      formulas.axiom(formulas.implies(isAmong(methods), isSet));
      formulas.axiom(
        formulas.implies(isSet, isAmong([...methods, ...(OPTIONAL.get(field) ?? [])])),
      );
    }
    this.arguments = unknowns.members("mcp arguments", (key) => {
      const entry = unknowns.json(key);
      formulas.axiom(
        formulas.implies(succeeds(formulas, entry.cases), isAmong([TOOLS_CALL, PROMPTS_GET])),
      );
      return entry;
    });
  }

  field(field: McpField): Symbolic {
    return (this.texts.get(field) ?? this.arguments).cases;
  }

  valueIn(solution: Solution, variant: number): object {
    const [method = "", tool, prompt, uri] = [
      McpField.Method,
      McpField.Tool,
      McpField.Prompt,
      McpField.Resource,
    ].map((field) => this.texts.get(field)?.valueIn(solution, variant));
    const start = { jsonrpc: "2.0", id: 1 };
    if (!method) return { ...start, result: {} };
    let params: object | undefined;
    if (method === TOOLS_CALL || method === PROMPTS_GET)
      params = { name: tool || prompt, arguments: this.arguments.valueIn(solution, variant) };
    else if (method === COMPLETE) params = { ref: prompt ? { name: prompt } : { uri: uri || "a" } };
    else if (uri)
      params = method === LISTEN ? { notifications: { resourceSubscriptions: [uri] } } : { uri };
    return { ...start, method, params };
  }
}

export class Body {
  private json?: Unknown;
  private form?: Unknown<Record<string, string>>;
  private message?: McpMessage;

  constructor(private readonly unknowns: Unknowns) {}

  /** `path` is the request's, in the reading at hand. */
  get(node: Node, path: () => Text): Symbolic {
    const { unknowns } = this;
    if (sourceOf(node) === Source.Mcp) return this.ofMcp(node, path());
    if (sourceOf(node) === Source.Json) {
      this.json ??= unknowns.json("json body");
      return this.json.cases;
    }
    this.form ??= unknowns.members("form", (variable) =>
      unknowns.text(variable, unknowns.formulas.flag(`${variable} is there`)),
    );
    return this.form.cases;
  }

  /** It follows `nearnessOf` in assembly/request/content.ts. */
  private ofMcp(node: Node, path: Text): Symbolic {
    const { formulas, texts } = this.unknowns;
    const [field, own] = [mcpFieldOf(node) as McpField, textOf(node.args[1]) ?? ""];
    const [lower, ownLower] = [projected(path, "lower"), lowerAscii(own)];
    const isSame = formulas.or(texts.equals(path, own), texts.equals(path, `${own}/`));
    const isNear = own
      ? formulas.or(texts.equals(lower, ownLower), texts.startsWith(lower, `${ownLower}/`))
      : formulas.false;
    const empty: Value =
      field === McpField.Arguments ? { kind: Kind.Map, entries: [] } : stringValue("");
    this.message ??= new McpMessage(this.unknowns);
    return [
      ...guarded(formulas, isSame, this.message.field(field)),
      ...guarded(
        formulas,
        formulas.not(formulas.or(isSame, isNear)),
        constantCases(formulas, empty),
      ),
    ];
  }

  /** The bodies that a request with this solution may have, if the rules read any. No body is the first. */
  valuesIn(solution: Solution, variant: number): Pick<Request, "body" | "json">[] {
    const json = this.json?.valueIn(solution, variant);
    const form = this.form?.valueIn(solution, variant);
    return [
      {},
      ...(this.message ? [{ json: this.message.valueIn(solution, variant) }] : []),
      ...(json === undefined ? [] : [{ json }]),
      ...(form ? [{ body: new URLSearchParams(form).toString() }] : []),
    ];
  }
}
