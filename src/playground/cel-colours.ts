// Colours the CEL inside a policy, which to YAML is plain text.
import { syntaxTree } from "@codemirror/language";
import type { Range } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView } from "@codemirror/view";

const TOKEN =
  /("(?:\\.|[^"\\])*")|\b(\d[\d.]*|true|false|null)\b|(&&|\|\||[!=<>]=?|\bin\b)|(\w+)(?=\()/g;
/** One for each group of TOKEN. */
const MARKS = ["string", "number", "operator", "function"].map((kind) =>
  Decoration.mark({ class: `cel-${kind}` }),
);
const WHOLE = Decoration.mark({ class: "cel" });
const HOLDS_CEL = /^(expr|when|require|cel)$/;
/** A value between double quotes has its strings escaped, so it keeps YAML's colour. */
const UNESCAPED = /^[^"]/;

function coloursOf({ state, viewport }: EditorView): DecorationSet {
  const ranges: Range<Decoration>[] = [];
  syntaxTree(state).iterate({
    ...viewport,
    enter({ name, node }) {
      const value = name === "Pair" ? node.lastChild : null;
      if (!value?.name.endsWith("Literal")) return;
      const [own, outer] = [node, node.parent?.parent].map((pair) => {
        const key = pair?.getChild("Key");
        return key ? state.sliceDoc(key.from, key.to) : "";
      });
      const text = state.sliceDoc(value.from, value.to);
      if (!(HOLDS_CEL.test(own ?? "") || outer === "variables") || !UNESCAPED.test(text)) return;
      ranges.push(WHOLE.range(value.from, value.to));
      for (const { index, 0: token, ...groups } of text.matchAll(TOKEN)) {
        const from = value.from + index;
        const mark = MARKS.find((_, i) => groups[i + 1]);
        if (mark && !(token === ">" && index === 0))
          ranges.push(mark.range(from, from + token.length));
      }
    },
  });
  return Decoration.set(ranges, true);
}

export const celColours = EditorView.decorations.of(coloursOf);
