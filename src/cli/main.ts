#!/usr/bin/env node
import { createRequire } from "node:module";
import { Argument, Command, CommanderError, Option } from "commander";
// Each command is imported when it runs, so that none pays for another's packages.
import { ADMIN_PORT, SERVICE_PORT } from "../policy/filters/ports.js";
import { UserError } from "../source/diagnostic.js";
import {
  collect,
  needs,
  parseAddress,
  parsePort,
  parseSeconds,
  parseUpstream,
} from "./arguments.js";
import { ExitCode, say } from "./output.js";

const DEFAULT_PORT = 10_000;

const { version, description } = createRequire(import.meta.url)("#package.json");
const program = new Command("celgate").description(description).version(version).exitOverride();

function command(name: string, summary: string, ...leading: Argument[]): Command {
  const made = program.command(name).description(summary);
  for (const argument of leading) made.addArgument(argument);
  return made
    .argument("<input...>", "policy files, Ambassador manifests and folders")
    .option("--ambassador-id <id>", "whose manifests to take", "default")
    .option("--json", "write machine output");
}

command("check", "type-check and lint a policy")
  .option("--strict", "exit 1 on a warning too")
  .action(async (inputs, options) => {
    process.exitCode = (await import("./check.js")).check(inputs, options);
  });

command("compile", "write the filter's plugin configuration")
  .option("-o, --output <file>", "write to a file, not to stdout")
  .action(async (inputs, options) => {
    process.exitCode = (await import("./compile.js")).compile(inputs, options);
  });

command("run", "start a real Envoy on 127.0.0.1 that enforces a policy")
  .option("--port <n>", "the port to listen on; 0 picks a free one", parsePort, DEFAULT_PORT)
  .option("--upstream <url>", "where allowed requests go (default: an echo)", parseUpstream)
  .action(async (inputs, options) => {
    process.exitCode = await (await import("./run.js")).run(inputs, options);
  });

command(
  "render",
  "print the deployment config",
  new Argument("<host>", "what will run the filter").choices(["envoy"]),
)
  .option("--address <ip>", "the address to listen on", parseAddress, "0.0.0.0")
  .option("--port <n>", "the port to listen on", parsePort, DEFAULT_PORT)
  .option(
    "--upstream <url>",
    "where allowed requests go (default: Envoy answers 200)",
    parseUpstream,
  )
  .option("--module <path>", "celgate.wasm as Envoy sees it (default: the installed one)")
  .option("--service <url>", "where `celgate serve` listens, if the policy needs it", parseUpstream)
  .option("--service-ca <file>", "the roots for its certificate, as Envoy sees the file")
  .option("--service-cert <file>", "Envoy's client certificate for it")
  .option("--service-key <file>", "that certificate's key")
  .action(async (_host, inputs, options, self) => {
    needs(self, "--service-cert", "--service-key");
    needs(self, "--service-key", "--service-cert");
    if ((options.serviceCa || options.serviceCert) && options.service?.protocol !== "https:")
      self.error("error: certificates for the service need an https:// URL in --service");
    process.exitCode = (await import("./render.js")).render(inputs, options);
  });

command("serve", "run the OAuth2 service")
  .option("--address <ip>", "the address to listen on", parseAddress, "127.0.0.1")
  .option("--port <n>", "the port for ext_authz over gRPC", parsePort, SERVICE_PORT)
  .option("--admin-port <n>", "the port for /healthz, /readyz and /metrics", parsePort, ADMIN_PORT)
  .option("--tls-cert <file>", "serve gRPC over TLS with this certificate")
  .option("--tls-key <file>", "its key")
  .option("--tls-client-ca <file>", "require a client certificate from these roots")
  .addOption(new Option("--redis <url>", "keep sessions in Redis").env("CELGATE_REDIS_URL"))
  .option(
    "--session-keys <file>",
    "the keys that encrypt sessions (default: $CELGATE_SESSION_KEYS)",
  )
  .option("--max-lease <seconds>", "shorten every lease to this; 0 for none", parseSeconds)
  .addOption(
    new Option("--log-level <level>").choices(["debug", "info", "warn", "error"]).default("info"),
  )
  .action(async (inputs, options, self) => {
    needs(self, "--tls-cert", "--tls-key");
    needs(self, "--tls-key", "--tls-cert");
    needs(self, "--tls-client-ca", "--tls-cert");
    process.exitCode = await (await import("./serve.js")).serve(inputs, options);
  });

const evalCommand = program
  .command("eval")
  .description("print the value of a CEL expression as JSON")
  .argument("<expr>")
  .option("--url <url>", "the request's URL", "http://localhost/")
  .option("-X, --request <method>", "the request's method", "GET")
  .option("-H, --header <line>", "a request header, as 'name: value'", collect)
  .option("--json", "write errors as JSON too")
  .action(async (expr, { url, request: method, header = [], json = false }) => {
    const { requestFor } = await import("../simulator/request.js");
    const request = asUsage(() => requestFor(url, method, header));
    process.exitCode = (await import("./eval.js")).evaluate(expr, request, json);
  });

function asUsage<T>(parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    if (error instanceof UserError) evalCommand.error(`error: ${error.message}`);
    throw error;
  }
}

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
