// The ways in which a server might read a request.

export enum PathReading {
  AsSent,
  Canonical,
  /** Canonical, with `%2F` and `%5C` as separators. */
  SlashesDecoded,
}

/** Which value a repeated header, query key or cookie has. */
export enum RepeatReading {
  /** Headers are joined with commas, as in Envoy; the others have their first value. */
  Joined,
  First,
  Last,
}

/** How many methods a request may suggest beside its own, as by `x-http-method-override`. */
export const MAX_OTHER_METHODS = 2;
