import { Argument, type Command } from "commander";
import { parsePort } from "../arguments.js";
import { completionScript, SHELLS } from "./completion.js";

export function declareStarting(program: Command): void {
  const template = new Argument(
    "[template]",
    "an API with JWTs, a site with a login, a service in a mesh, or an MCP server",
  );
  program
    .command("init")
    .description("write a first policy and its tests")
    .addArgument(template.choices(["api", "site", "mesh", "mcp"]).default("api"))
    .argument("[folder]", "where to write them", ".")
    .action(async (name, folder) => {
      process.exitCode = (await import("../init.js")).init(name, folder);
    });

  program
    .command("playground")
    .description("serve a page on 127.0.0.1 for trying policies and requests")
    .option("--port <n>", "the port to listen on; 0 picks a free one", parsePort, 0)
    .action(async (options) => {
      process.exitCode = await (await import("../playground.js")).playground(options);
    });
}

export function declareCompletion(program: Command): void {
  program
    .command("completion")
    .description("print a script that completes commands and flags in a shell")
    .addArgument(new Argument("<shell>").choices(SHELLS))
    .action((shell) => console.log(completionScript(program, shell)));
}
