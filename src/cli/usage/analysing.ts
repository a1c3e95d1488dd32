import type { Command } from "commander";
import { collect } from "../arguments.js";
import {
  policyCommand,
  requestIn,
  timeoutOption,
  withInputOptions,
  withRequestOptions,
} from "./common.js";

export function declareAnalysing(program: Command): void {
  withInputOptions(
    program
      .command("test")
      .description("run *.test.yaml files")
      .argument("<path...>", "test files and folders"),
  )
    .option("--junit <file>", "also write JUnit XML")
    .option("--strict", "exit 1 if no case reaches some rule")
    .action(async (paths, options) => {
      process.exitCode = (await import("../test.js")).test(paths, options);
    });

  withRequestOptions(policyCommand(program, "explain", "show how one request is decided, and why"))
    .option("--filter <name=yaml>", "a stand-in, as in api='{claims: {sub: alice}}'", collect)
    .option("--all", "show every earlier rule")
    .action(async (inputs, options, self) => {
      process.exitCode = (await import("../explain.js")).explain(
        inputs,
        ...(await requestIn(self)),
        options,
      );
    });

  withInputOptions(program.command("diff").description("compare two policies over all requests"))
    .argument("<old>", "a file or a folder")
    .argument("<new>", "a file or a folder")
    .addOption(timeoutOption())
    .action(async (before, after, options) => {
      process.exitCode = await (await import("../diff.js")).diff(before, after, options);
    });

  policyCommand(program, "prove", "show that some requests or callers never get in")
    .requiredOption("--never-allow <expr>", "a CEL condition for those requests")
    .addOption(timeoutOption())
    .action(async (inputs, options) => {
      process.exitCode = await (await import("../prove.js")).prove(inputs, options);
    });
}
