import type { Place, SourceFile, Span } from "./diagnostic.js";
import { spanInScalar, type WrittenScalar } from "./scalar-span.js";

export type Path = readonly PropertyKey[];

/** A value from a YAML or JSON file that knows where it, and each of its parts, was written. */
export class SourceValue {
  constructor(
    readonly file: SourceFile,
    readonly span: Span,
    /** Plain data. */
    readonly value: unknown,
    private readonly parts?: ReadonlyMap<
      string,
      { readonly key: Span; readonly item: SourceValue }
    >,
    /** Plain text stands for a scalar that YAML has not read, or that has been changed since. */
    private readonly scalar?: WrittenScalar | string,
  ) {}

  get place(): Place {
    return { file: this.file, span: this.span };
  }

  /** A scalar as it was written, so that `1.0` and `010` stay as they are. */
  get text(): string | undefined {
    return this.value === null
      ? undefined
      : typeof this.scalar === "string"
        ? this.scalar
        : this.scalar?.source;
  }

  get(key: PropertyKey): SourceValue | undefined {
    return this.parts?.get(String(key))?.item;
  }

  /** A mapping's entries or a list's elements, in the order written. */
  entries(): [string, SourceValue][] {
    return Array.from(this.parts ?? [], ([key, { item }]) => [key, item]);
  }

  elements(): SourceValue[] {
    return Array.isArray(this.value) ? this.entries().map(([, item]) => item) : [];
  }

  /** The part at this path, or the nearest one above it that exists. */
  at(...path: Path): SourceValue {
    const [first, ...rest] = path;
    return (first === undefined ? this : this.get(first)?.at(...rest)) ?? this;
  }

  /** A copy in which each scalar is what `replace` gives for it. */
  mapScalars(replace: (scalar: SourceValue) => SourceValue): SourceValue {
    if (!this.parts) return replace(this);
    const parts = Array.from(
      this.parts,
      ([name, { key, item }]) => [name, { key, item: item.mapScalars(replace) }] as const,
    );
    const value = Array.isArray(this.value)
      ? parts.map(([, { item }]) => item.value)
      : Object.fromEntries(parts.map(([name, { item }]) => [name, item.value]));
    return new SourceValue(this.file, this.span, value, new Map(parts));
  }

  placeOfKey(key: string): Place {
    return { file: this.file, span: this.parts?.get(key)?.key ?? this.span };
  }

  /** The place of a span of this scalar's text. */
  placeWithin(inner: Span): Place {
    if (typeof this.scalar !== "object") return this.place;
    return { file: this.file, span: spanInScalar(this.file.text, this.scalar, inner) };
  }
}

export function listValue(
  file: SourceFile,
  span: Span,
  items: readonly SourceValue[],
): SourceValue {
  const parts = new Map(items.map((item, i) => [String(i), { key: item.span, item }]));
  return new SourceValue(
    file,
    span,
    items.map(({ value }) => value),
    parts,
  );
}

export function textValue(file: SourceFile, span: Span, text: string): SourceValue {
  return new SourceValue(file, span, text, undefined, text);
}
