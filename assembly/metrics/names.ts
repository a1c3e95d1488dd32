// Envoy gives Wasm no labels, so they are part of the name: `celgate.FAMILY.outcome.X.rule.Y`.
import { MAX_METRICS } from "../format/limits";
import { defineMetric, MetricType, NO_METRIC } from "../host/metrics";
import { Buffer } from "../memory/buffer";
import { Registry } from "../memory/registry";
import { byteAt, equal, hashBytes, lastingCopyOf, literal, Slice, sizeOf } from "../memory/slice";
import { Char, isDigit, isLetter, isOneOf } from "../wire/ascii";

const OVERFLOW = literal("celgate.overflow_total");

@unmanaged
class Metric {
  name: Slice;
  id: u32;
}

const defined = Registry.reserve<Metric>();

/** Past the limit, counts go to one shared metric. */
export function metricId(type: MetricType, name: Slice): u32 {
  let key = hashBytes(name);
  for (let known = defined.get(key); known; known = defined.get(++key))
    if (equal(known.name, name)) return known.id;
  if (defined.size >= MAX_METRICS && name !== OVERFLOW)
    return type === MetricType.Counter ? metricId(type, OVERFLOW) : NO_METRIC;
  const metric = changetype<Metric>(heap.alloc(offsetof<Metric>()));
  metric.name = lastingCopyOf(name);
  metric.id = defineMetric(type, name);
  defined.add(key, metric);
  return metric.id;
}

/** The last label of a name, which alone may hold dots. */
export function withLabel(name: Buffer, label: string, value: Slice): Slice {
  name.byte(Char.Dot).text(label).byte(Char.Dot);
  for (let i = 0; i < sizeOf(value); i++) {
    const byte = byteAt(value, i);
    name.byte(isLetter(byte) || isDigit(byte) || isOneOf(byte, "#-./") ? byte : Char.Underscore);
  }
  return name.bytes;
}
