// What the folder `mcp/` gives the chain. Only the builds that have that folder register it.

import { Program } from "../cel/program";
import { Outcome } from "../format/outcome";
import { Slice } from "../memory/slice";
import { Decision } from "../policy/decision";
import { Response } from "../policy/response";
import { Request } from "../request/request";
import { Reader } from "../wire/reader";
import { ChainRun } from "./chain-run";
import { Plan } from "./plan";
import { Verdict } from "./verdict";

/** But for `read`, `resourceOf` and `sweep`, they are only for a request that has a `resource`. */
@unmanaged
export class McpOps {
  /** Gives what goes into `plan.mcp`. */
  read: (reader: Reader, program: Program) => usize;
  /** The audience that its tokens need, if the request is for the MCP server in some reading. Else empty. */
  resourceOf: (plan: Plan, request: Request) => Slice;
  /** Shows the rules the messages in a body. The request must be refused if this notes a fault. */
  show: (run: ChainRun, text: Slice) => void;
  /** The decision, or what must be had before the request goes on. */
  review: (run: ChainRun) => Decision;
  /** Edits an allowed request. Returns Allow, or why it cannot go on. */
  prepare: (run: ChainRun) => Outcome;
  /** Takes an allowed request, and its arena too if the response needs that. */
  release: (run: ChainRun) => void;
  /** What a refused client gets in place of the usual response, which may be null. */
  reword: (run: ChainRun, verdict: Verdict, usual: Response | null) => Response | null;
  /** Frees what is kept for requests that have ended. */
  sweep: () => void;
}

let registered: McpOps | null = null;

export function registerMcp(ops: McpOps): void {
  registered = ops;
}

export function hasMcp(): bool {
  return registered !== null;
}

export function mcpOps(): McpOps {
  return changetype<McpOps>(registered);
}
