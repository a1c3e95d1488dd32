import { buildFor } from "../bundle/bundle.js";
import { imageOf, writeLayout } from "../image/image.js";
import type { Reference } from "../image/reference.js";
import { push } from "../image/registry.js";
import { readBytes } from "../node/files.js";
import { modulePath } from "../node/platform.js";
import { type InputOptions, loadInputs } from "./inputs.js";
import { ExitCode, printJson, say } from "./output.js";

const DEFAULT_FOLDER = "celgate-image";

interface ImageOptions extends InputOptions {
  readonly output?: string;
  readonly push?: Reference;
}

export async function image(
  inputs: readonly string[],
  options: ImageOptions,
  version: string,
): Promise<ExitCode> {
  const { output, push: reference, json } = options;
  const policy = inputs.length ? loadInputs(inputs, options) : { mcp: undefined };
  if (!policy) return ExitCode.Finding;
  const built = imageOf(readBytes(modulePath(buildFor(policy))));
  const { digest } = built.manifest;
  const tag = reference?.tag ?? (policy.mcp ? `${version}-mcp` : version);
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
