import { Argument, type Command, Option } from "commander";
import { parsePort } from "../arguments.js";
import { policyCommand } from "./common.js";
import { completionScript, SHELLS } from "./completion.js";

export function declareStarting(program: Command): void {
  const template = new Option(
    "--template <name>",
    "an API with JWTs, a site with a login, a service in a mesh, or an MCP server",
  );
  program
    .command("init")
    .description("write a first policy and its tests")
    .argument("[folder]", "where to write them", ".")
    .addOption(template.choices(["api", "site", "mesh", "mcp"]).default("api"))
    .action(async (folder, options) => {
      process.exitCode = (await import("../init.js")).init(folder, options);
    });

  const output = new Option("-o, --output <folder>", "write the page as static files instead");
  policyCommand(
    program,
    "playground",
    "serve a page on 127.0.0.1 for trying policies and requests",
    "[input...]",
  )
    .option("--port <n>", "the port to listen on; 0 picks a free one", parsePort, 0)
    .addOption(output.conflicts("port"))
    .action(async (inputs, options, command: Command) => {
      if (!inputs.length && (options.set || options.data))
        command.error("error: --set and --data need a policy among the arguments");
      process.exitCode = await (await import("../playground.js")).playground(inputs, options);
    });
}

export function declareCompletion(program: Command): void {
  program
    .command("completion")
    .description("print a script that completes commands and flags in a shell")
    .addArgument(new Argument("<shell>").choices(SHELLS))
    .action((shell) => console.log(completionScript(program, shell)));
}
