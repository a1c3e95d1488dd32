// The files here declare the commands. Each imports its code when it runs, so that none pays for
// another's packages.
import { type Command, Option } from "commander";
import type { Request } from "../../simulator/request.js";
import type { StandIns } from "../../simulator/stand-ins/stand-in.js";
import { UserError } from "../../source/diagnostic.js";
import { collect, collectSetting, parseSeconds } from "../arguments.js";

const SOLVER_MILLISECONDS = 60_000;

export function withDataOptions(command: Command): Command {
  return command
    .option("--set <name=value>", "replace an entry of the policy's `data`", collectSetting)
    .option("--data <file>", "replace entries of `data` by those of a YAML or JSON file", collect);
}

export function withInputOptions(command: Command): Command {
  return withDataOptions(command)
    .option("--ambassador-id <id>", "whose manifests to take", "default")
    .option("--json", "write machine output");
}

export function policyCommand(
  parent: Command,
  name: string,
  summary: string,
  argument = "<input...>",
): Command {
  return withInputOptions(
    parent
      .command(name)
      .description(summary)
      .argument(argument, "policy files, Ambassador manifests and folders"),
  );
}

export function accessLogOption(): Option {
  return new Option("--access-log", "give each decision to Envoy's access log");
}

export function hostOption(): Option {
  return new Option("--host <kind>", "what runs the module in Envoy; native needs Envoy 1.40")
    .choices(["wasm", "native"])
    .default("wasm");
}

export function timeoutOption(): Option {
  return new Option("--timeout <seconds>", "how long the solver may take")
    .argParser(parseSeconds)
    .default(SOLVER_MILLISECONDS, "60");
}

export function withRequestOptions(command: Command): Command {
  return command
    .option("--url <url>", "the request's URL", "http://localhost/")
    .option("-X, --request <method>", "the request's method (default: GET, or POST with a body)")
    .option("-H, --header <line>", "a request header, as 'name: value'", collect)
    .option("-d, --body <text>", "the body, or @FILE; a form, unless a header gives its type")
    .addOption(new Option("--json-body <text>", "likewise, as application/json").conflicts("body"))
    .option("--source <ip>", "the client's address (default: 127.0.0.1)")
    .option("--time <time>", "when it is sent, as in 2027-01-31T09:00:00Z (default: now)")
    .option("--metadata <namespace=yaml>", "dynamic metadata", collect)
    .option("--attribute <name=yaml>", "another attribute, such as xds.route_name", collect);
}

export async function requestIn(command: Command): Promise<[Request, StandIns]> {
  const { requestOf } = await import("../request-flags.js");
  try {
    return requestOf(command.opts());
  } catch (error) {
    if (error instanceof UserError) command.error(`error: ${error.message}`);
    throw error;
  }
}

export function logLevelOption(): Option {
  return new Option("--log-level <level>")
    .choices(["debug", "info", "warn", "error"])
    .default("info");
}
