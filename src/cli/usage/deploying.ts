import { type Command, Option } from "commander";
import { ADMIN_PORT, PROXY_PORT } from "../../model/ports.js";
import type { Target } from "../../render/kubernetes/release.js";
import { needs, parseAddress, parsePort, parseUpstream } from "../arguments.js";
import {
  ENVOY_GATEWAY_TARGETS,
  ISTIO_TARGETS,
  parseCount,
  parseDigest,
  parseDomain,
  parseImage,
  parseModule,
  parseName,
  parsePriority,
  parseSelector,
  parseVersion,
  targetParser,
} from "../kubernetes-arguments.js";
import {
  accessLogOption,
  hostOption,
  logLevelOption,
  policyCommand,
  withInputOptions,
} from "./common.js";

function declareEnvoy(render: Command): void {
  const fragment = new Option(
    "--fragment",
    "print only the parts to paste into a bootstrap of your own",
  );
  policyCommand(render, "envoy", "a bootstrap for plain Envoy")
    .addOption(fragment.conflicts(["address", "port", "upstream", "adminPort"]))
    .option("--address <ip>", "the address to listen on", parseAddress, "0.0.0.0")
    .option("--port <n>", "the port to listen on", parsePort, PROXY_PORT)
    .option(
      "--upstream <url>",
      "where allowed requests go (default: Envoy answers 200)",
      parseUpstream,
    )
    .option(
      "--admin-port <n>",
      "serve Envoy's admin pages on 127.0.0.1, with the metrics",
      parsePort,
    )
    .option("--module <path>", "the module as Envoy sees it (default: the installed one)")
    .addOption(hostOption())
    .addOption(accessLogOption())
    .option(
      "--service <url>",
      "where `celgate serve` listens, if the policy needs it",
      parseUpstream,
    )
    .option("--service-ca <file>", "the roots for its certificate, as Envoy sees the file")
    .option("--service-cert <file>", "Envoy's client certificate for it")
    .option("--service-key <file>", "that certificate's key")
    .action(async (inputs, options, self) => {
      needs(self, "--service-cert", "--service-key");
      needs(self, "--service-key", "--service-cert");
      if ((options.serviceCa || options.serviceCert) && options.service?.protocol !== "https:")
        self.error("error: certificates for the service need an https:// URL in --service");
      process.exitCode = await (await import("../render.js")).envoy(inputs, options);
    });
}

function trafficExtensionOption(): Option {
  return new Option(
    "--traffic-extension",
    "use a TrafficExtension in place of the WasmPlugin; needs Istio 1.30",
  );
}

/** What `render` and the controller both need to know. */
function withClusterOptions(command: Command): Command {
  const module = new Option("--module <url>", "where the proxies get the module").env(
    "CELGATE_MODULE",
  );
  return command
    .addOption(module.argParser(parseModule))
    .option(
      "--sha256 <hex>",
      "its digest (default: that of the installed module, or of its image)",
      parseDigest,
    )
    .option("--pull-secret <name>", "the Secret for its registry", parseDomain)
    .option("--cluster-domain <name>", "the cluster's DNS domain", parseDomain, "cluster.local")
    .option("--service-image <image>", "the image of `celgate serve`, if a policy needs it")
    .hook("preAction", (self) => {
      const { module: url, pullSecret, sha256 } = self.opts();
      if (!url)
        self.error(
          "error: say where the proxies get the module, with --module or CELGATE_MODULE; `celgate image --push REGISTRY/NAME` puts it in your registry",
        );
      if (pullSecret && !url.startsWith("oci:"))
        self.error("error: --pull-secret needs an oci:// module");
      if (sha256 && url.startsWith("file:"))
        self.error("error: --sha256 is not checked for a file");
    });
}

function kubernetesCommand(render: Command, name: string, summary: string): Command {
  return withClusterOptions(policyCommand(render, name, summary))
    .option("--replicas <n>", "of that service; more than one need Redis", parseCount, 1)
    .option(
      "--name <name>",
      "what the objects' names start with (default: after what they guard)",
      parseName,
    )
    .option("-n, --namespace <name>", "the objects' namespace", parseName, "default")
    .addOption(accessLogOption());
}

function proxyNamespaceOption(): Option {
  return new Option("--proxy-namespace <name>", "where Envoy Gateway's pods run")
    .argParser(parseName)
    .default("envoy-gateway-system");
}

export function declareRender(program: Command): void {
  const render = program.command("render").description("print the deployment config");
  declareEnvoy(render);
  render
    .command("crd")
    .description("the definition of the controller's Policy resource")
    .action(async () => {
      process.exitCode = (await import("../render.js")).crd();
    });
  const target = new Option(
    "--target <kind/name>",
    "a Gateway, or a Service with a waypoint",
  ).default([], "none");
  kubernetesCommand(render, "istio", "a WasmPlugin, and all that it needs")
    .option(
      "-l, --selector <labels>",
      "the pods to guard (default: all in the namespace)",
      parseSelector,
    )
    .addOption(
      new Option("--proxy <kind>", "what those pods run (default: sidecar)").choices([
        "sidecar",
        "gateway",
      ]),
    )
    .addOption(target.argParser(targetParser(ISTIO_TARGETS)).conflicts(["selector", "proxy"]))
    .option("--waypoint <name>", "the waypoint of the targeted Services", parseDomain)
    .option(
      "--priority <n>",
      "among plugins in phase AUTHZ, a higher one runs first",
      parsePriority,
    )
    .addOption(trafficExtensionOption())
    .option("--no-remote-address", "leave out the EnvoyFilter that makes source.ip the peer's")
    .option("--no-deny-tcp", "leave out the AuthorizationPolicy that denies what is not HTTP")
    .addOption(
      new Option("--tcp-port <n>", "a port that this AuthorizationPolicy spares; may be repeated")
        .argParser((text, earlier: number[] = []) => [...earlier, parsePort(text)])
        .conflicts("denyTcp"),
    )
    .action(async (inputs, options, self) => {
      if (options.waypoint && !options.target.some(({ kind }: Target) => kind === "Service"))
        self.error("error: --waypoint needs --target Service/NAME");
      if (options.tcpPort && options.proxy === "gateway")
        self.error("error: --tcp-port has no effect with --proxy gateway, which denies no TCP");
      process.exitCode = (await import("../render.js")).istio(inputs, options);
    });
  kubernetesCommand(render, "envoy-gateway", "an EnvoyExtensionPolicy, and all that it needs")
    .option(
      "--target <kind/name>",
      "a Gateway, HTTPRoute or GRPCRoute to guard",
      targetParser(ENVOY_GATEWAY_TARGETS),
      [],
    )
    .addOption(proxyNamespaceOption())
    .addOption(hostOption())
    .option(
      "--host-version <x.y>",
      "Envoy Gateway's; from 1.10, callouts use backends and no patch",
      parseVersion,
    )
    .action(async (inputs, options, self) => {
      if (options.target.length === 0)
        self.error("error: say what to guard, as in --target Gateway/NAME");
      process.exitCode = (await import("../render.js")).envoyGateway(inputs, options);
    });
}

export function declareController(program: Command): void {
  const command = program
    .command("controller")
    .description("keep a cluster's Policy resources in force, and write their status");
  withClusterOptions(command)
    .addOption(
      new Option("--host <name>", "what runs the proxies")
        .choices(["istio", "envoy-gateway"])
        .default("istio"),
    )
    .addOption(trafficExtensionOption())
    .option("--mcp-module <url>", "where the proxies get the module for `mcp`", parseModule)
    .option("--root-namespace <name>", "Istio's root namespace", parseName, "istio-system")
    .option("--mesh-wide", "accept a selector there, which reaches every namespace")
    .addOption(proxyNamespaceOption())
    .option("--ambassador", "also watch Ambassador's Filter and FilterPolicy")
    .option("--ambassador-id <id>", "whose resources to take", "default")
    .option(
      "--lease-namespace <name>",
      "where replicas elect a leader (default: the pod's own)",
      parseName,
    )
    .option(
      "--address <ip>",
      "the address for /healthz, /readyz and /metrics",
      parseAddress,
      "127.0.0.1",
    )
    .option("--admin-port <n>", "the port for those", parsePort, ADMIN_PORT)
    .addOption(logLevelOption())
    .action(async (options) => {
      process.exitCode = await (await import("../controller.js")).controller(options);
    });
}

export function declareImage(program: Command): void {
  withInputOptions(
    program
      .command("image")
      .description("build or push the module's OCI image")
      .argument("[input...]", "a policy, which gets the module for MCP if it needs that"),
  )
    .option(
      "-o, --output <folder>",
      "write an OCI layout here (default, without --push: celgate-image)",
    )
    .option(
      "--push <reference>",
      "push it to REGISTRY/NAME[:TAG], with Docker's credentials",
      parseImage,
    )
    .action(async (inputs, options) => {
      process.exitCode = await (await import("../image.js")).image(
        inputs,
        options,
        program.version() ?? "",
      );
    });
}

export function declareBuildNative(program: Command): void {
  program
    .command("build-native")
    .description("compile the module for --host native, and print the library's path")
    .option("-o, --output <file>", "write a copy here")
    .action(async (options) => {
      process.exitCode = await (await import("../build-native.js")).buildLibrary(options);
    });
}
