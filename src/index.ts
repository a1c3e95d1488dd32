// The library. Whatever this file does not export may change.

import { DISK } from "./node/files.js";
import "./node/platform.js";
import { type PluginConfiguration, pluginConfiguration } from "./bundle/bundle.js";
import { loadSources } from "./inputs/load.js";
import { expandInputs, foundInFolders, readSource } from "./node/files.js";
import { type Decision, Evaluator } from "./simulator/evaluator.js";
import { ifItFits } from "./simulator/fit.js";
import type { Request } from "./simulator/request.js";
import { requestSchema, standInsSchema } from "./simulator/request-schema.js";
import type { StandIn } from "./simulator/stand-ins/stand-in.js";
import { checkStandIns } from "./simulator/stand-ins/stand-ins.js";
import {
  type DiagnosticReport as Diagnostic,
  renderDiagnostics,
  reportOf,
} from "./source/render.js";
import { validated } from "./source/validate.js";

export type { Decision, Diagnostic, PluginConfiguration, Request, StandIn };

/** The path of a file or folder, or a file's content. */
export type Input = string | { readonly name: string; readonly text: string };

/** What `load` gives. */
export interface Policy {
  readonly warnings: readonly Diagnostic[];
}

/** A policy has errors. The message is what `celgate check` would print. */
export class PolicyError extends Error {
  override readonly name = "PolicyError";

  constructor(
    message: string,
    readonly diagnostics: readonly Diagnostic[],
  ) {
    super(message);
  }
}

const evaluators = new WeakMap<Policy, Evaluator>();

function evaluatorOf(policy: Policy): Evaluator {
  const evaluator = evaluators.get(policy);
  if (!evaluator) throw new TypeError("the policy must come from `load`");
  return evaluator;
}

/** Reads policy files and Ambassador's manifests. It throws a `PolicyError` if they have errors. */
export function load(
  inputs: Input | readonly Input[],
  options: {
    readonly ambassadorId?: string;
    /** Values that replace entries of the policy's `data`. */
    readonly data?: Readonly<Record<string, unknown>>;
  } = {},
): Policy {
  const files = [inputs]
    .flat()
    .flatMap((input) =>
      typeof input === "string"
        ? expandInputs([input]).map(readSource)
        : { ...input, resolver: DISK },
    );
  const values = Object.entries(options.data ?? {}).map(([name, value]) => [name, { value }]);
  const dataFiles = [{ name: "<data>", text: JSON.stringify(Object.fromEntries(values)) }];
  const { ambassadorId } = options;
  const inFolders = foundInFolders([inputs].flat().filter((input) => typeof input === "string"));
  const { policy, diagnostics } = ifItFits(
    loadSources(files, { ambassadorId, dataFiles, inFolders }),
  );
  const reports = diagnostics.map(reportOf);
  if (!policy) throw new PolicyError(renderDiagnostics(diagnostics).join("\n\n"), reports);
  const loaded = { warnings: reports };
  evaluators.set(loaded, new Evaluator(policy));
  return loaded;
}

/** What `celgate compile` writes. */
export function compile(
  policy: Policy,
  { accessLog }: { readonly accessLog?: boolean } = {},
): PluginConfiguration {
  return pluginConfiguration(evaluatorOf(policy).policy, { accessLog });
}

/** Decides a request with the Wasm filter, and calls nothing out. `filters` are stand-ins, by name. */
export function evaluate(
  policy: Policy,
  request: Request,
  filters: Readonly<Record<string, StandIn>> = {},
): Decision {
  const evaluator = evaluatorOf(policy);
  const standIns = validated(filters, standInsSchema);
  checkStandIns(evaluator.filters, standIns);
  return evaluator.evaluate(validated(request, requestSchema), standIns).decision;
}
