import { type Command, Option } from "commander";
import {
  accessLogOption,
  policyCommand,
  requestIn,
  timeoutOption,
  withDataOptions,
  withRequestOptions,
} from "./common.js";

export function declareAuthoring(program: Command): void {
  policyCommand(program, "check", "type-check and lint a policy")
    .option("--strict", "exit 1 on a warning too")
    .option("--deep", "also find rules that can never decide, with a solver")
    .addOption(
      new Option("--format <kind>", "github annotates a pull request")
        .choices(["text", "github"])
        .conflicts("json"),
    )
    .addOption(timeoutOption())
    .action(async (inputs, options) => {
      process.exitCode = await (await import("../check.js")).check(inputs, options);
    });

  policyCommand(program, "compile", "write the filter's plugin configuration")
    .option("-o, --output <file>", "write to a file, not to stdout")
    .addOption(accessLogOption())
    .action(async (inputs, options) => {
      process.exitCode = (await import("../compile.js")).compile(inputs, options);
    });

  withRequestOptions(
    withDataOptions(
      program
        .command("eval")
        .description("print the value of a CEL expression as JSON")
        .argument("<expr>"),
    ),
  )
    .option("--json", "write errors as JSON too")
    .action(async (expr, options, self) => {
      process.exitCode = (await import("../eval.js")).evaluate(
        expr,
        (await requestIn(self))[0],
        options,
      );
    });
}
