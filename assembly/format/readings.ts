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
