// `${data.NAME}` in a setting. It is filled in after YAML has read the file, so a value can add no key.

import { type Data, type DataEntry, isScalar } from "../../model/data.js";
import { type Diagnostic, errorAt } from "../../source/diagnostic.js";
import { suggest } from "../../source/suggest.js";
import { SourceValue, textValue } from "../../source/value.js";

const PLACEHOLDER = /\$\{\s*data\.([^}]*?)\s*\}/g;

function fill(scalar: SourceValue, data: Data, fail: (error?: Diagnostic) => void): SourceValue {
  const { file, span, value } = scalar;
  if (typeof value !== "string" || !value.includes("${")) return scalar;
  const text = value.replace(PLACEHOLDER, (written, name: string, start: number) => {
    const place = scalar.placeWithin({ start, end: start + written.length });
    const entry = data.get(name);
    if (!data.has(name))
      fail(errorAt(place, `\`data\` has no \`${name}\``, suggest(name, [...data.keys()], "data.")));
    else if (!entry) fail();
    else if (!isScalar(entry))
      fail(
        errorAt(place, `\`data.${name}\` is no text, number or boolean, so it cannot stand here`),
      );
    return entry?.item.text ?? "";
  });
  if (text === value) return scalar;
  const whole = entryNamedBy(scalar, data)?.item;
  return whole
    ? new SourceValue(file, span, whole.value, undefined, text)
    : textValue(file, span, text);
}

/** Undefined if one cannot be filled in. A placeholder that is the whole value keeps the entry's type. */
export function withData(
  item: SourceValue,
  data: Data,
  diagnostics: Diagnostic[],
): SourceValue | undefined {
  let hasFailed = false;
  const filled = item.mapScalars((scalar) =>
    fill(scalar, data, (error) => {
      hasFailed = true;
      if (error) diagnostics.push(error);
    }),
  );
  return hasFailed ? undefined : filled;
}

/** The entry for which the item is nothing but a placeholder. */
export function entryNamedBy({ text = "" }: SourceValue, data: Data): DataEntry | undefined {
  const [written, name = ""] = text.matchAll(PLACEHOLDER).next().value ?? [];
  return written === text ? data.get(name) : undefined;
}
