import { readBytes, writeAtomically } from "../node/files.js";
import { buildNative } from "../node/native-build.js";
import { ExitCode, say } from "./output.js";

export async function buildLibrary({ output }: { readonly output?: string }): Promise<ExitCode> {
  const library = await buildNative(say);
  if (output) writeAtomically(output, readBytes(library));
  console.log(output ?? library);
  return ExitCode.Success;
}
