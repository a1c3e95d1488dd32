import { digestOf, pluginConfiguration } from "../bundle/bundle.js";
import { writtenRules } from "../model/policy.js";
import { writeAtomically } from "../node/files.js";
import { type InputOptions, loadInputs } from "./inputs.js";
import { counted, ExitCode, say } from "./output.js";

export function compile(
  inputs: readonly string[],
  options: InputOptions & { output?: string; accessLog?: boolean },
): ExitCode {
  const policy = loadInputs(inputs, options);
  if (!policy) return ExitCode.Finding;
  const configuration = pluginConfiguration(policy, options);
  const text = JSON.stringify(configuration);
  if (options.output === undefined) console.log(text);
  else {
    writeAtomically(options.output, `${text}\n`);
    say(
      `wrote ${counted(writtenRules(policy).length, "rule")} to ${options.output}; its digest is ${digestOf(configuration)}`,
    );
  }
  return ExitCode.Success;
}
