const REFERENCE =
  /^(?:oci:\/\/)?(?<host>localhost(?::\d+)?|[\w-]+(?:\.[\w-]+)+(?::\d+)?|(?:[\w-]+|\[[\da-f:]+\]):\d+)\/(?<repository>[a-z\d][a-z\d._/-]*)(?::(?<tag>\w[\w.-]{0,127}))?(?:@sha256:(?<digest>[\da-f]{64}))?$/;

export interface Reference {
  readonly host: string;
  readonly repository: string;
  readonly tag?: string;
  /** In hex. */
  readonly digest?: string;
}

/** It must name its registry, so that nothing goes to or comes from one that was not meant. */
export function parseReference(text: string): Reference | undefined {
  return REFERENCE.exec(text)?.groups as Reference | undefined;
}
