// What the files of one policy share: a filter or a data entry that two of them include is read once.

import type { Data } from "../../model/data.js";
import type { Filter } from "../../model/filters/filter.js";
import { lintPlaceholders } from "../../model/lints/placeholders.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import type { SourceValue } from "../../source/value.js";
import type { DataReader } from "./data.js";
import { readDefinition } from "./filters/definitions.js";
import type { Includes } from "./includes.js";
import { withData } from "./placeholders.js";

/** What a file's rules can name. A filter that has an error is there too, as undefined. */
export interface FileScope {
  readonly data: Data;
  readonly variables: ReadonlyMap<string, SourceValue>;
  readonly filters: ReadonlyMap<string, Filter | undefined>;
}

export class SharedDefinitions {
  /** By definition, and then by all that differs between the files that include it. */
  private readonly filters = new Map<SourceValue, Map<string, Filter | undefined>>();

  constructor(
    private readonly includes: Includes,
    private readonly dataReader: DataReader,
    private readonly diagnostics: Diagnostic[],
  ) {}

  scopeOf(document: SourceValue, identityHeaders: readonly string[]): FileScope {
    const definitions = this.includes.definitionsOf(document);
    const data = new Map(
      Array.from(definitions.data, ([name, item]) => [name, this.dataReader.read(name, item)]),
    );
    const filters = new Map(
      Array.from(definitions.filters, ([name, item]) => [
        name,
        this.filterOf(name, item, data, identityHeaders),
      ]),
    );
    return { data, variables: definitions.variables, filters };
  }

  private filterOf(
    name: string,
    written: SourceValue,
    data: Data,
    identityHeaders: readonly string[],
  ): Filter | undefined {
    const item = withData(written, data, this.diagnostics);
    if (!item) return undefined;
    const copies = this.filters.get(written) ?? new Map<string, Filter | undefined>();
    this.filters.set(written, copies);
    // Only a service is shown the file's identity headers.
    const key = JSON.stringify([name, item.value, item.get("external") && identityHeaders]);
    if (!copies.has(key)) {
      const filter = readDefinition(name, item, identityHeaders, this.diagnostics);
      if (filter) lintPlaceholders(item, this.diagnostics);
      copies.set(key, filter);
    }
    return copies.get(key);
  }
}
