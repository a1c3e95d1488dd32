import { cidrSet } from "../../cel/cidr-set.js";
import type { Value } from "../../cel/value.js";
import type { Data } from "../../model/data.js";
import { type Diagnostic, warningAt } from "../../source/diagnostic.js";
import type { SourceValue } from "../../source/value.js";
import { addressItems, rangesOf } from "./data-values.js";
import { entryNamedBy, withData } from "./placeholders.js";

/** The set of a file's `trustedProxies`. `${data.NAME}` may stand for a whole list here. */
export function readTrustedProxies(
  written: SourceValue | undefined,
  data: Data,
  diagnostics: Diagnostic[],
): Value | undefined {
  if (!written) return undefined;
  const items = addressItems(written).flatMap((one) => {
    const item = entryNamedBy(one, data)?.item ?? withData(one, data, diagnostics);
    return item ? addressItems(item) : [];
  });
  const ranges = rangesOf(items, diagnostics);
  if (ranges.some(({ bytes, first, last }) => last - first + 1n === 1n << BigInt(bytes * 8)))
    diagnostics.push(
      warningAt(
        written.place,
        "this trusts every address, so a client chooses its own `client.ip`",
        "list only your load balancers",
      ),
    );
  return cidrSet(ranges);
}
