// Field numbers that the filter reads and the simulator writes.

/** A map's entry. */
export enum MapEntry {
  Key = 1,
  Value = 2,
}

/** Struct's `fields`, ListValue's `values`, and the `filter_metadata` of Envoy's Metadata. */
export const MEMBERS = 1;

/** envoy.config.core.v3.Node's `metadata`. */
export const NODE_METADATA = 3;
