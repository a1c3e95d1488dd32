import { imageOf, writeLayout } from "../image/image.js";
import type { Reference } from "../image/reference.js";
import { push } from "../image/registry.js";
import { readBytes } from "../node/files.js";
import { modulePath } from "../node/platform.js";
import { ExitCode, printJson, say } from "./output.js";

const DEFAULT_FOLDER = "celgate-image";

interface ImageOptions {
  readonly output?: string;
  readonly push?: Reference;
  readonly json?: boolean;
}

export async function image(
  { output, push: reference, json }: ImageOptions,
  version: string,
): Promise<ExitCode> {
  const built = imageOf(readBytes(modulePath("celgate.wasm")));
  const { digest } = built.manifest;
  const tag = reference?.tag ?? version;
  const layout = output ?? (reference ? undefined : DEFAULT_FOLDER);
  if (layout !== undefined) {
    writeLayout(built, layout, tag);
    say(`wrote an OCI layout to ${layout}`);
  }
  if (reference) await push(built, reference, tag);
  const url = reference && `oci://${reference.host}/${reference.repository}:${tag}`;
  if (url) say(`pushed it; render with --module ${url}`);
  if (json) printJson({ digest, layout, url });
  else console.log(digest);
  return ExitCode.Success;
}
