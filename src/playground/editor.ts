// The editor of the policy's files. Tab leaves it, so that the page works by keyboard.
import { autocompletion } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { yaml } from "@codemirror/lang-yaml";
import { syntaxHighlighting } from "@codemirror/language";
import { lintKeymap, setDiagnostics } from "@codemirror/lint";
import { EditorState, type Extension, StateEffect, StateField, type Text } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView, keymap, lineNumbers } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import { celColours } from "./cel-colours.js";
import { completerFor, type Schema } from "./completion.js";
import type { Answer, Stretch } from "./messages.js";
import type { PageFile } from "./state.js";

const setDeciding = StateEffect.define<DecorationSet>();
const deciding = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, change) =>
    change.effects.find((effect) => effect.is(setDeciding))?.value ?? old.map(change.changes),
  provide: (field) => EditorView.decorations.from(field),
});

function linesOf(document: Text, { start, end }: Stretch, kind: string): DecorationSet {
  const last = start + document.sliceString(start, end).trimEnd().length;
  const mark = Decoration.line({ class: `decides ${kind}` });
  const lines = [];
  for (let at = start; at < last; at = document.lineAt(at).to + 1)
    lines.push(mark.range(document.lineAt(at).from));
  return Decoration.set(lines);
}

interface Tab extends Omit<PageFile, "text"> {
  /** It holds the text, and the history of its edits. */
  state: EditorState;
}

export class Editor {
  private readonly view: EditorView;
  private readonly extensions: Extension;
  private tabs: Tab[] = [];
  private open?: Tab;
  private answer?: Answer;

  constructor(parent: Element, schema: Schema, onEdit: () => void) {
    this.extensions = [
      lineNumbers(),
      history(),
      yaml(),
      syntaxHighlighting(classHighlighter),
      celColours,
      autocompletion({ override: [completerFor(schema)], icons: false }),
      keymap.of([...defaultKeymap, ...historyKeymap, ...lintKeymap]),
      deciding,
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": "Policy", tabindex: "0" }),
      EditorView.updateListener.of(({ state, docChanged }) => {
        if (this.open) this.open.state = state;
        if (!docChanged) return;
        // Its offsets are those of the text before the edit.
        this.answer = undefined;
        onEdit();
      }),
    ];
    this.view = new EditorView({ parent });
  }

  get files(): PageFile[] {
    return this.tabs.map(({ name, role, state }) => ({ name, role, text: state.doc.toString() }));
  }

  set files(files: readonly PageFile[]) {
    const { extensions } = this;
    this.tabs = files.map(({ text: doc, ...file }) => ({
      ...file,
      state: EditorState.create({ doc, extensions }),
    }));
    this.answer = undefined;
    this.openFile(0);
  }

  get openIndex(): number {
    return this.tabs.indexOf(this.open as Tab);
  }

  openFile(index: number): void {
    this.open = this.tabs[index];
    if (this.open) this.view.setState(this.open.state);
    if (this.answer) this.show(this.answer);
  }

  /** As an edit, which can be undone. */
  replaceText(insert: string): void {
    this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert } });
  }

  /** Marks the findings and the deciding rule. It scrolls to that rule, unless the user is typing here. */
  show(answer: Answer): void {
    this.answer = answer;
    const { state, hasFocus } = this.view;
    const isHere = ({ file }: Stretch): boolean => file === this.open?.name;
    const within = (offset: number): number => Math.min(offset, state.doc.length);
    const diagnostics = answer.marks.filter(isHere).map(({ start, end, severity, message }) => ({
      from: within(start),
      to: within(end),
      severity,
      message,
    }));
    const rule = answer.rule && isHere(answer.rule) ? answer.rule : undefined;
    const lines = rule ? linesOf(state.doc, rule, answer.kind) : Decoration.none;
    this.view.dispatch(setDiagnostics(state, diagnostics), { effects: setDeciding.of(lines) });
    if (rule && !hasFocus) this.reveal(rule);
  }

  /** Scrolls the editor alone. On a phone, the page must stay at the field that is being typed in. */
  private reveal({ start, end }: Stretch): void {
    const { scrollDOM, state } = this.view;
    const { top } = this.view.lineBlockAt(Math.min(start, state.doc.length));
    const { bottom } = this.view.lineBlockAt(Math.min(end, state.doc.length));
    if (top < scrollDOM.scrollTop || bottom > scrollDOM.scrollTop + scrollDOM.clientHeight)
      scrollDOM.scrollTop = Math.min(top, (top + bottom - scrollDOM.clientHeight) / 2);
  }
}
