// Builds Istio's and Envoy Gateway's code into build/hosts.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";

const ISTIO = "istio.io/istio@v0.0.0-20260827124520-eed52ebb66ad";
const ENVOY_GATEWAY = "github.com/envoyproxy/gateway@v1.9.1";
const GATEWAY_CRDS = "charts/gateway-helm/charts/crds/crds/generated";
const FOLDER = resolve("build/hosts");

const go = (cwd, ...args) =>
  execFileSync("go", args, { cwd, stdio: ["ignore", "pipe", "inherit"] });

function sourceOf(module) {
  mkdirSync(FOLDER, { recursive: true });
  return JSON.parse(go(FOLDER, "mod", "download", "-json", module)).Dir;
}

/** Our program goes into a copy of the module, whose own go.sum then pins all else. */
function build(name, module, main = "./celgate") {
  const copy = join(FOLDER, module.replace(/\W/g, "-"));
  if (!existsSync(copy)) {
    console.error(`building ${module}, which takes some minutes the first time`);
    execFileSync("cp", ["-R", sourceOf(module), copy]);
    execFileSync("chmod", ["-R", "u+w", copy]);
  }
  if (main === "./celgate")
    cpSync(`tests/hosts/${name}`, join(copy, "celgate"), { recursive: true });
  go(copy, "build", "-buildvcs=false", "-o", join(FOLDER, name), main);
  return join(FOLDER, name);
}

export const istioProgram = () => build("istio", ISTIO);
export const istiodProgram = () => build("istiod", ISTIO, "./pilot/cmd/pilot-discovery");
export const istioFile = (path) => join(sourceOf(ISTIO), path);
export const envoyGatewayProgram = () => build("envoy-gateway", ENVOY_GATEWAY);

/** 1.10 needs a newer Go than we build with, and `go` then fails. It has downloaded the archive by then. */
export function newerExtensionDefinitions() {
  const module = "github.com/envoyproxy/gateway@v1.10.0";
  const { Zip } = JSON.parse(
    spawnSync("go", ["mod", "download", "-json", module], { cwd: FOLDER }).stdout,
  );
  const unzip =
    "import sys, zipfile; zipfile.ZipFile(sys.argv[1]).extractall(sys.argv[2], sys.argv[3:])";
  const paths = ["envoyextensionpolicies", "backends"].map(
    (plural) => `${module}/${GATEWAY_CRDS}/gateway.envoyproxy.io_${plural}.yaml`,
  );
  execFileSync("python3", ["-c", unzip, Zip, FOLDER, ...paths]);
  return paths.map((path) => join(FOLDER, path));
}

export function definitions() {
  const folder = join(sourceOf(ENVOY_GATEWAY), GATEWAY_CRDS);
  const ours = readdirSync(folder).filter((name) => /envoy(extension|patch)/.test(name));
  return [
    join(sourceOf(ISTIO), "manifests/charts/base/files/crd-all.gen.yaml"),
    ...ours.map((name) => join(folder, name)),
  ];
}
