import type { Scalar } from "yaml";
import type { Place, SourceFile, Span } from "./diagnostic.js";
import { spanInScalar } from "./scalar-span.js";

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
    private readonly scalar?: Scalar,
  ) {}

  get place(): Place {
    return { file: this.file, span: this.span };
  }

  /** A scalar as it was written, so that `1.0` and `010` stay as they are. */
  get text(): string | undefined {
    return this.value === null ? undefined : this.scalar?.source;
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

  placeOfKey(key: string): Place {
    return { file: this.file, span: this.parts?.get(key)?.key ?? this.span };
  }

  /** The place of a span of this scalar's text. */
  placeWithin(inner: Span): Place {
    if (!this.scalar) return this.place;
    return { file: this.file, span: spanInScalar(this.file.text, this.scalar, inner) };
  }
}
