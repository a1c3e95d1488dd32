// A State as the fragment of a URL: JSON, deflated, in base64url. A browser sends no fragment to a server.
import { concatBytes, fromBase64, fromUtf8, toBase64Url } from "../bytes/encodings.js";
import { UserError } from "../source/diagnostic.js";
import { type State, stateSchema } from "./state.js";

const MAX_STATE_BYTES = 4 << 20;

export async function fragmentOf(state: State): Promise<string> {
  const deflated = new Blob([JSON.stringify(state)])
    .stream()
    .pipeThrough(new CompressionStream("deflate"));
  return `#${toBase64Url(new Uint8Array(await new Response(deflated).arrayBuffer()))}`;
}

async function inflate(bytes: Uint8Array): Promise<Uint8Array> {
  const reader = new Blob([bytes as BlobPart])
    .stream()
    .pipeThrough(new DecompressionStream("deflate"))
    .getReader();
  const chunks: Uint8Array[] = [];
  for (let size = 0; size <= MAX_STATE_BYTES; ) {
    const { value } = await reader.read();
    if (!value) return concatBytes(chunks);
    chunks.push(value);
    size += value.length;
  }
  await reader.cancel();
  throw new UserError(`It holds more than the limit of ${MAX_STATE_BYTES >> 20} MiB.`);
}

export async function stateIn(fragment: string): Promise<State> {
  try {
    return stateSchema.parse(JSON.parse(fromUtf8(await inflate(fromBase64(fragment.slice(1))))));
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError("It is damaged, or was cut short.");
  }
}
