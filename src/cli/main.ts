#!/usr/bin/env node
import { declareBuildNative } from "./usage/deploying.js";
import "../node/platform.js";
import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { UserError } from "../source/diagnostic.js";
import { ExitCode, say } from "./output.js";
import { declareAnalysing } from "./usage/analysing.js";
import { declareAuthoring } from "./usage/authoring.js";
import { declareController, declareImage, declareRender } from "./usage/deploying.js";
import { addExamples } from "./usage/examples.js";
import { declareImport } from "./usage/importing.js";
import { declareRun, declareServe } from "./usage/running.js";
import { declareCompletion, declareStarting } from "./usage/starting.js";

const { version, description } = createRequire(import.meta.url)("#package.json");
const program = new Command("celgate").description(description).version(version).exitOverride();
for (const declare of [
  declareStarting,
  declareAuthoring,
  declareImport,
  declareAnalysing,
  declareRun,
  declareRender,
  declareImage,
  declareBuildNative,
  declareServe,
  declareController,
  declareCompletion,
])
  declare(program);
addExamples(program);

// A reader such as `head` may leave before the output ends.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") say(`cannot write the output: ${error.message}`);
  process.exit(error.code === "EPIPE" ? undefined : ExitCode.Finding);
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError)
    process.exitCode = error.exitCode ? ExitCode.Usage : ExitCode.Success;
  else {
    say(error instanceof UserError ? error.message : `internal error: ${error}`);
    process.exitCode = ExitCode.Finding;
  }
}
