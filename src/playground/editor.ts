// The policy's editor. Tab leaves it, so that the page works by keyboard.
import { autocompletion } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { yaml } from "@codemirror/lang-yaml";
import { syntaxHighlighting } from "@codemirror/language";
import { lintKeymap, setDiagnostics } from "@codemirror/lint";
import { StateEffect, StateField, type Text } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView, keymap, lineNumbers } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import { type Answer, POLICY_FILE } from "./answer.js";
import { completerFor, type Schema } from "./completion.js";

const setMarks = StateEffect.define<DecorationSet>();
const marks = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, change) =>
    change.effects.find((effect) => effect.is(setMarks))?.value ?? old.map(change.changes),
  provide: (field) => EditorView.decorations.from(field),
});

/** The rule's first line, and those that are indented under it. */
function marksOf(document: Text, { line: first, kind }: Answer): DecorationSet {
  if (!first || first > document.lines) return Decoration.none;
  const indentOf = (number: number): number => document.line(number).text.search(/\S/);
  const numbers = [first];
  for (let next = first + 1; next <= document.lines && indentOf(next) > indentOf(first); next++)
    numbers.push(next);
  const mark = Decoration.line({ class: `decides ${kind}` });
  return Decoration.set(numbers.map((number) => mark.range(document.line(number).from)));
}

export class Editor {
  private readonly view: EditorView;

  constructor(parent: Element, schema: Schema, onEdit: () => void) {
    const extensions = [
      lineNumbers(),
      history(),
      yaml(),
      syntaxHighlighting(classHighlighter),
      autocompletion({ override: [completerFor(schema)], icons: false }),
      keymap.of([...defaultKeymap, ...historyKeymap, ...lintKeymap]),
      marks,
      EditorView.contentAttributes.of({ "aria-label": "Policy" }),
      EditorView.updateListener.of(({ docChanged }) => docChanged && onEdit()),
    ];
    this.view = new EditorView({ parent, extensions });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  set text(insert: string) {
    this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert } });
  }

  show(answer: Answer): void {
    const { state } = this.view;
    const within = (offset = 0): number => Math.min(offset, state.doc.length);
    const diagnostics = answer.diagnostics
      .filter(({ file }) => file.name === POLICY_FILE)
      .map(({ span, severity, message, advice }) => ({
        from: within(span?.start),
        to: within(span?.end),
        severity,
        message: advice ? `${message}\n${advice}` : message,
      }));
    this.view.dispatch(setDiagnostics(state, diagnostics), {
      effects: setMarks.of(marksOf(state.doc, answer)),
    });
  }
}
