import type { Command } from "commander";

/** The arguments of one example, for each command. */
const EXAMPLES: Readonly<Record<string, string>> = {
  init: "my-policy --template site",
  playground: "policy.yaml --port 8000",
  check: "policy.yaml --strict",
  compile: "policy.yaml -o policy.json",
  eval: "'request.query_params' --url 'http://localhost/?q=1'",
  import: "istio/ -n shop -l app=orders -o policy.yaml",
  test: ". --strict",
  explain: "policy.yaml -X POST --url /orders",
  diff: "old.yaml policy.yaml",
  prove: `policy.yaml --never-allow 'request.url_path.startsWith("/admin/")'`,
  run: "policy.yaml --upstream http://127.0.0.1:8080 --watch",
  render: "envoy policy.yaml",
  "render envoy": "policy.yaml --upstream http://app:8080 > envoy.yaml",
  "render crd": "| kubectl apply -f -",
  "render istio":
    "policy.yaml -n shop -l app=orders --module oci://registry.example.com/celgate:v1",
  "render envoy-gateway":
    "policy.yaml --target Gateway/edge --module oci://registry.example.com/celgate:v1",
  image: "--push registry.example.com/celgate:v1",
  "build-native": "-o libcelgate.so",
  serve: "policy.yaml --address 0.0.0.0",
  controller: "--module oci://registry.example.com/celgate:v1",
  completion: "bash >> ~/.bashrc",
};

export function addExamples(parent: Command, above: readonly string[] = []): void {
  for (const command of parent.commands) {
    const path = [...above, command.name()];
    const example = EXAMPLES[path.join(" ")];
    if (example) command.addHelpText("after", `\nExample:\n  celgate ${path.join(" ")} ${example}`);
    addExamples(command, path);
  }
}
