// The compiler and the filter run here, so that typing never waits for them.
import { importSources } from "../import/import.js";
import { type Build, usePlatform } from "../source/platform.js";
import { renderDiagnostics } from "../source/render.js";
import { Answerer } from "./answer.js";
import { failure, type Job, READY, type Reply } from "./messages.js";
import { verifySignature } from "./signatures.js";
import type { PageFile } from "./state.js";
import { warmUpState } from "./warm-up.js";

const BUILDS: readonly Build[] = ["celgate.wasm", "celgate-mcp.wasm", "celgate-tools.wasm"];
const WARM_UP_ROUNDS = 150;

/** Turns Istio's resources or Envoy's filters into a policy's text, with its notes as comments. */
function imported(file: PageFile): Reply {
  const { text, diagnostics, notes } = importSources([file]);
  if (text === undefined)
    return failure("This cannot be imported", renderDiagnostics(diagnostics).join("\n\n"));
  const remarks = [...diagnostics.map(({ message }) => message), ...notes];
  const comments = remarks.map((note) => `# Note: ${note.replace(/\s+/g, " ")}\n`);
  return { imported: text + comments.join("") };
}

const modules = await Promise.all(
  BUILDS.map(async (build) => WebAssembly.compile(await (await fetch(build)).arrayBuffer())),
);
usePlatform({
  module: (build) => modules[BUILDS.indexOf(build)] as WebAssembly.Module,
  verifySignature,
  environmentVariable: () => undefined,
});

const answerer = new Answerer();
let roundsLeft = WARM_UP_ROUNDS;
let nextRound: number | undefined;

/** Cold code is several times slower. So while it is idle, the worker compiles small policies of its own. */
function warmUp(): void {
  nextRound = self.setTimeout(() => {
    if (roundsLeft-- <= 0) return;
    void new Answerer().answer(warmUpState(roundsLeft), true);
    warmUp();
  });
}

addEventListener("message", async ({ data: job }: MessageEvent<Job>) => {
  clearTimeout(nextRound);
  try {
    postMessage(
      "import" in job ? imported(job.import) : await answerer.answer(job.decide, job.explains),
    );
  } catch (error) {
    postMessage(failure("No decision", (error as Error).message));
  }
  warmUp();
});
postMessage(READY);
