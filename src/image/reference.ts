const REFERENCE =
  /^(?:oci:\/\/)?(?<host>localhost(?::\d+)?|[\w-]+(?:\.[\w-]+)+(?::\d+)?|(?:[\w-]+|\[[\da-f:]+\]):\d+)\/(?<repository>[a-z\d][a-z\d._/-]*)(?::(?<tag>\w[\w.-]{0,127}))?(?:@sha256:(?<digest>[\da-f]{64}))?$/;

export interface Reference {
  readonly host: string;
  readonly repository: string;
  readonly tag?: string;
  /** In hex. */
  readonly digest?: string;
}

/** Reads an image's name. It must name its registry, so that no other is used by mistake. */
export function parseReference(text: string): Reference | undefined {
  return REFERENCE.exec(text)?.groups as Reference | undefined;
}
