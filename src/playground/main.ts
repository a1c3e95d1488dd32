// The playground's page: it ties the editor, the request's fields and the menus to the worker.
import type { Schema } from "./completion.js";
import { readCurl } from "./curl.js";
import { Editor } from "./editor.js";
import { Engine } from "./engine.js";
import { fragmentOf, stateIn } from "./link.js";
import { failure } from "./messages.js";
import { type PolicyState, type Recipe, START_FILE, type State, stateSchema } from "./state.js";
import {
  element,
  fillRequest,
  requestFields,
  showAnswer,
  showCases,
  showFlags,
  showTabs,
} from "./view.js";

// scripts/build-playground.js supplies these. The page starts with the first recipe.
declare const RECIPES: readonly Recipe[];
declare const POLICY_SCHEMA: Schema;

/** Browsers limit how often a page may change its address. */
const LINK_DELAY_MS = 400;
const NOTICE_MS = 6000;
const IMPORTABLE = /security\.istio\.io\/|envoy\.extensions\.filters\.http\.(rbac|jwt_authn)/;

const editor = new Editor(element("editor"), POLICY_SCHEMA, update);
const engine = new Engine((reply) => {
  if ("imported" in reply) return editor.replaceText(reply.imported);
  showAnswer(reply);
  editor.show(reply);
  if (!reply.sections) engine.run({ decide: currentState(), explains: true });
});
let flags: Omit<PolicyState, "files"> = { set: [] };
let cases: Recipe["cases"] = [];
let linking: number | undefined;

function currentState(): State {
  return { ...requestFields(), ...flags, files: editor.files };
}

async function saveLink(): Promise<void> {
  history.replaceState(null, "", await fragmentOf(currentState()));
}

function offerImport(): void {
  const text = editor.files[editor.openIndex]?.text ?? "";
  element("import").hidden = !IMPORTABLE.test(text) || text.startsWith("# Imported from");
}

function update(): void {
  element("decision").ariaBusy = "true";
  engine.run({ decide: currentState(), explains: false });
  offerImport();
  clearTimeout(linking);
  linking = window.setTimeout(saveLink, LINK_DELAY_MS);
}

function showState(state: State, recipe?: Recipe): void {
  flags = { set: state.set, ambassadorId: state.ambassadorId };
  cases = recipe?.cases ?? [];
  editor.files = state.files;
  element("recipes").value = recipe?.name ?? "";
  showCases(cases);
  showTabs(state.files, editor.openIndex, (index) => {
    editor.openFile(index);
    offerImport();
  });
  showFlags(state);
  fillRequest(state);
  update();
}

function showRecipe(recipe = RECIPES[0]): void {
  showState(stateSchema.parse({ ...recipe?.cases[0], files: recipe?.files }), recipe);
}

/** A link that cannot be opened leaves the page as it was. */
async function openLink(): Promise<boolean> {
  try {
    showState(await stateIn(location.hash));
    return true;
  } catch (error) {
    showAnswer(failure("This link was not opened", (error as Error).message));
    return false;
  }
}

function pasteCurl(event: ClipboardEvent): void {
  const line = event.clipboardData?.getData("text").trim() ?? "";
  if (!/^(\$ )?curl\s/.test(line)) return;
  event.preventDefault();
  try {
    fillRequest(readCurl(line.replace(/^\$ /, "")));
    editRequest();
  } catch (error) {
    showAnswer(failure("This curl line was not read", (error as Error).message));
  }
}

function editRequest(): void {
  element("cases").value = "";
  update();
}

async function copyLink(): Promise<void> {
  await saveLink();
  const notice = element("notice");
  try {
    await navigator.clipboard.writeText(location.href);
    notice.textContent = "Copied. It holds the policy, and any token in the request.";
  } catch {
    notice.textContent = "Copy it from the address bar.";
  }
  setTimeout(() => notice.replaceChildren(), NOTICE_MS);
}

element("recipes").append(...RECIPES.map(({ name, title }) => new Option(title, name)));
element("recipes").addEventListener("change", () =>
  showRecipe(RECIPES.find(({ name }) => name === element("recipes").value)),
);
element("cases").addEventListener("change", () => {
  fillRequest(cases[Number(element("cases").value)] ?? {});
  update();
});
element("fields").addEventListener("input", editRequest);
element("url").addEventListener("paste", pasteCurl);
element("import").addEventListener("click", () => {
  const file = editor.files[editor.openIndex];
  if (file) engine.run({ import: file });
});
element("share").addEventListener("click", copyLink);
addEventListener("hashchange", openLink);

if (location.hash.length <= 1) {
  const start: unknown = await (await fetch(START_FILE)).json();
  if (start) showState(stateSchema.parse(start));
  else showRecipe();
} else if (!(await openLink())) editor.files = [{ name: "policy.yaml", text: "", role: "input" }];
