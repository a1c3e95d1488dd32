import { pluginConfiguration } from "../../src/bundle/bundle.js";
import { loadSources } from "../../src/inputs/load.js";
import { DISK } from "../../src/node/files.js";
import { Simulator } from "../../src/simulator/simulator.js";
import { renderDiagnostic } from "../../src/source/render.js";

/** Each source is YAML text, or data to write as JSON. */
export function loaded(...sources) {
  return loadSources(
    sources.map((source, i) => ({
      name: i ? `policy${i + 1}.yaml` : "policy.yaml",
      text: typeof source === "string" ? source : JSON.stringify(source),
      resolver: DISK,
    })),
  );
}

/** All diagnostics, as the user sees them. */
export function diagnose(...sources) {
  return loaded(...sources)
    .diagnostics.map(renderDiagnostic)
    .join("\n");
}

export function policyOf(...sources) {
  const { policy, diagnostics } = loaded(...sources);
  if (!policy) throw new Error(diagnostics.map(renderDiagnostic).join("\n"));
  return policy;
}

export const configurationOf = (...sources) => pluginConfiguration(policyOf(...sources));

export const allow = (expr, more = {}) => ({ expr, action: "allow", ...more });
export const deny = (expr, more = {}) => ({ expr, action: "deny", ...more });

/** A policy that sends every request to this filter, which is named `f`. */
export const behind = (filter, rule) => ({
  filters: { f: filter },
  rules: [{ expr: true, filters: ["f"], ...rule }],
});

export function simulate(configuration, build = "celgate-tools.wasm") {
  const simulator = new Simulator(build);
  const rejection = simulator.configure(JSON.stringify(configuration));
  if (rejection) throw new Error(rejection);
  return simulator;
}

export function get(path, headers = [], properties = {}) {
  return {
    headers: [
      [":authority", "example.com"],
      [":path", path],
      [":method", "GET"],
      [":scheme", "http"],
      ...headers,
    ],
    properties,
  };
}

/** The underlined text, the message and the advice of each diagnostic. */
export function brief(...sources) {
  return loaded(...sources)
    .diagnostics.map(
      ({ file, span, message, advice }) =>
        `«${span ? file.text.slice(span.start, span.end).trim().slice(0, 50) : ""}» ${message}${advice ? ` / ${advice}` : ""}`,
    )
    .join("\n");
}
