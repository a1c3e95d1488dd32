import {
  proxy_define_metric,
  proxy_increment_metric,
  proxy_record_metric,
} from "@solo-io/proxy-runtime/assembly/imports";
import { Slice, sizeOf, startOf } from "../memory/slice";
import { Status } from "./result";

const ID = memory.data(sizeof<u32>(), sizeof<u32>());

export const NO_METRIC = u32.MAX_VALUE;

export enum MetricType {
  Counter,
  Gauge,
}

/** The host never forgets a metric, and takes more memory each time that one is defined. */
export function defineMetric(type: MetricType, name: Slice): u32 {
  return proxy_define_metric(type, startOf(name), sizeOf(name), ID) === Status.Ok
    ? load<u32>(ID)
    : NO_METRIC;
}

export function incrementMetric(id: u32, count: u32): void {
  proxy_increment_metric(id, count);
}

export function recordMetric(id: u32, value: u64): void {
  proxy_record_metric(id, value);
}
