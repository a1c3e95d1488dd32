// The playground's page. What a link holds is only ever shown as text.
import { UserError } from "../source/diagnostic.js";
import { type Build, usePlatform } from "../source/platform.js";
import { type Answer, answer, canImport, imported } from "./answer.js";
import type { Schema } from "./completion.js";
import { readCurl } from "./curl.js";
import { Editor } from "./editor.js";
import { FIELDS, fragmentOf, type State, stateIn } from "./state.js";

// scripts/build-playground.js supplies these.
declare const RECIPES: Readonly<Record<string, State>>;
declare const POLICY_SCHEMA: Schema;

const FIRST_RECIPE = "quickstart";
const BUILDS: readonly Build[] = ["celgate.wasm", "celgate-mcp.wasm", "celgate-tools.wasm"];
/** Browsers limit how often a page may change its address. */
const LINK_DELAY_MS = 400;

const element = (id: string): HTMLElement => document.getElementById(id) as HTMLElement;
const field = (id: string): HTMLInputElement => element(id) as HTMLInputElement;

const editor = new Editor(element("policy"), POLICY_SCHEMA, scheduleUpdate);
let files: State["files"] = {};
let updating: number | undefined;
let linking: number | undefined;

function currentState(): State {
  const fields = Object.fromEntries(FIELDS.map((name) => [name, field(name).value]));
  return { ...fields, policy: editor.text, files } as State;
}

function show({ kind, summary, details }: Omit<Answer, "diagnostics">): void {
  element("decision").className = kind;
  element("summary").textContent = summary;
  element("details").textContent = details;
}

function saveLink(): void {
  history.replaceState(null, "", fragmentOf(currentState()));
}

function update(): void {
  const state = currentState();
  const result = answer(state);
  show(result);
  editor.show(result);
  element("import").hidden = !canImport(state.policy);
  clearTimeout(linking);
  linking = window.setTimeout(saveLink, LINK_DELAY_MS);
}

function scheduleUpdate(): void {
  clearTimeout(updating);
  updating = window.setTimeout(update);
}

function fill(state: Partial<State>): void {
  for (const name of FIELDS) field(name).value = state[name] ?? field(name).value;
  if (state.body || state.more) (element("extras") as HTMLDetailsElement).open = true;
  files = state.files ?? files;
  if (state.policy !== undefined) editor.text = state.policy;
  scheduleUpdate();
}

function attempt(summary: string, act: () => void): void {
  try {
    act();
  } catch (error) {
    clearTimeout(updating);
    show({ kind: "error", summary, details: (error as Error).message });
  }
}

function openLink(): void {
  if (location.hash.length <= 1) return;
  field("recipes").value = "";
  attempt("The link", () => fill(stateIn(location.hash)));
}

async function loadModules(): Promise<void> {
  const compiled = await Promise.all(
    BUILDS.map((build) => WebAssembly.compileStreaming(fetch(build))),
  );
  usePlatform({
    module: (build) => compiled[BUILDS.indexOf(build)] as WebAssembly.Module,
    verifySignature() {
      throw new UserError(
        "The playground checks no real signature. Give the token's claims under Claims.",
      );
    },
    environmentVariable: () => undefined,
  });
}

function listen(): void {
  element("request").addEventListener("input", scheduleUpdate);
  element("url").addEventListener("paste", (event) => {
    const line = event.clipboardData?.getData("text").trim() ?? "";
    if (!/^curl\s/.test(line)) return;
    event.preventDefault();
    attempt("The curl line", () => fill(readCurl(line)));
  });
  element("recipes").addEventListener("change", () => fill(RECIPES[field("recipes").value] ?? {}));
  element("import").addEventListener("click", () =>
    attempt("The import", () => fill({ policy: imported(editor.text) })),
  );
  element("share").addEventListener("click", async () => {
    saveLink();
    element("notice").textContent = await Promise.resolve()
      .then(() => navigator.clipboard.writeText(location.href))
      .then(
        () => "Copied, with any token in it.",
        () => "Copy it from the address bar.",
      );
  });
  addEventListener("hashchange", openLink);
}

await loadModules();
element("recipes").append(...Object.keys(RECIPES).map((name) => new Option(name, name)));
field("recipes").value = FIRST_RECIPE;
listen();
fill(RECIPES[FIRST_RECIPE] ?? {});
openLink();
