import { type Command, Option } from "commander";
import { ADMIN_PORT, PROXY_PORT, SERVICE_PORT } from "../../model/ports.js";
import { needs, parseAddress, parsePort, parseSeconds, parseUpstream } from "../arguments.js";
import { hostOption, logLevelOption, policyCommand } from "./common.js";

export function declareRun(program: Command): void {
  policyCommand(program, "run", "start a real Envoy on 127.0.0.1 that enforces a policy")
    .option("--port <n>", "the port to listen on; 0 picks a free one", parsePort, PROXY_PORT)
    .option("--upstream <url>", "where allowed requests go (default: an echo)", parseUpstream)
    .option("--watch", "reload the policy when it is saved")
    .option("--admin-port <n>", "serve Envoy's admin pages, with the metrics", parsePort)
    .addOption(hostOption())
    .option("--quiet", "print no line for each request")
    .action(async (inputs, options) => {
      process.exitCode = await (await import("../run.js")).run(inputs, options);
    });
}

export function declareServe(program: Command): void {
  policyCommand(
    program,
    "serve",
    "run the service, for logins, passwords and opaque tokens",
    "[input...]",
  )
    .option(
      "--settings <file>",
      "in place of inputs: the settings that `render` put in a ConfigMap",
    )
    .option("--address <ip>", "the address to listen on", parseAddress, "127.0.0.1")
    .option("--port <n>", "the port for ext_authz over gRPC", parsePort, SERVICE_PORT)
    .option(
      "--admin-port <n>",
      "the port for /healthz, /readyz and /metrics",
      parsePort,
      ADMIN_PORT,
    )
    .option("--tls-cert <file>", "serve gRPC over TLS with this certificate")
    .option("--tls-key <file>", "its key")
    .option("--tls-client-ca <file>", "require a client certificate from these roots")
    .addOption(new Option("--redis <url>", "keep sessions in Redis").env("CELGATE_REDIS_URL"))
    .option(
      "--session-keys <file>",
      "the keys that encrypt sessions (default: $CELGATE_SESSION_KEYS)",
    )
    .option("--max-lease <seconds>", "shorten every lease to this; 0 for none", parseSeconds)
    .addOption(logLevelOption())
    .action(async (inputs, options, self) => {
      if (inputs.length > 0 === Boolean(options.settings))
        self.error("error: give either inputs or --settings");
      needs(self, "--tls-cert", "--tls-key");
      needs(self, "--tls-key", "--tls-cert");
      needs(self, "--tls-client-ca", "--tls-cert");
      process.exitCode = await (await import("../serve.js")).serve(inputs, options);
    });
}
