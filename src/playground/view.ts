// The page's elements. Whatever a link or a file holds goes into them as text, never as markup.
import type { Answer, Section } from "./messages.js";
import {
  FIELDS,
  type PageFile,
  type PolicyState,
  type Recipe,
  type RequestFields,
} from "./state.js";

export function element<T extends HTMLElement = HTMLInputElement>(id: string): T {
  return document.getElementById(id) as T;
}

function created(tag: string, textContent = "", className = ""): HTMLElement {
  return Object.assign(document.createElement(tag), { textContent, className });
}

export function requestFields(): RequestFields {
  return Object.fromEntries(FIELDS.map((name) => [name, element(name).value])) as RequestFields;
}

export function fillRequest(fields: Partial<RequestFields>): void {
  for (const name of FIELDS) element(name).value = fields[name] ?? element(name).value;
  const { body, more } = requestFields();
  element<HTMLDetailsElement>("extras").open = Boolean(body || more);
}

function sectionOf({ title, text }: Section): HTMLElement {
  const section = created("div", "", title ? "part" : "part wide");
  if (title) section.append(created("h3", title));
  section.append(created("pre", text));
  return section;
}

export function showAnswer({ kind, summary, sections }: Answer): void {
  element("decision").className = kind;
  element("summary").textContent = summary;
  if (!sections) return;
  element("decision").ariaBusy = "false";
  element("details").replaceChildren(...sections.map(sectionOf));
}

/** A button for each file. */
export function showTabs(
  files: readonly PageFile[],
  openIndex: number,
  onOpen: (index: number) => void,
): void {
  const tabs = files.map(({ name }, index) => {
    const tab = created("button", name);
    tab.ariaPressed = String(index === openIndex);
    tab.addEventListener("click", () => {
      for (const other of tabs) other.ariaPressed = String(other === tab);
      onOpen(index);
    });
    return tab;
  });
  element("tabs").replaceChildren(...(tabs.length > 1 ? tabs : []));
}

/** The flags change decisions, so a link must not hold them unseen. */
export function showFlags({ files, set, ambassadorId }: PolicyState): void {
  const flags = [
    ...files.flatMap(({ name, role }) => (role === "data" ? `--data ${name}` : [])),
    ...set.map(([name, value]) => `--set ${name}=${value}`),
    ...(ambassadorId === undefined ? [] : [`--ambassador-id ${ambassadorId}`]),
  ];
  element("flags").textContent = flags.join(" ");
}

/** The menu of a recipe's requests. Its empty value is for a request that has been edited. */
export function showCases(cases: Recipe["cases"]): void {
  const menu = element<HTMLSelectElement>("cases");
  const own = Object.assign(new Option("Your own request", ""), { disabled: true });
  menu.replaceChildren(own, ...cases.map(({ name }, i) => new Option(name, String(i))));
  menu.value = "0";
  menu.hidden = cases.length === 0;
}
