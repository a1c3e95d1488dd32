// Scripts for shells, made from the declared commands.
import type { Command } from "commander";

export const SHELLS = ["bash", "zsh", "fish"] as const;

/** What may come after some words. */
interface Context {
  /** The commands that have been typed, with spaces between them. */
  readonly path: string;
  readonly words: readonly string[];
  readonly flags: readonly { readonly name: string; readonly choices?: readonly string[] }[];
}

function contextsOf(command: Command, path = "celgate"): Context[] {
  const own = {
    path,
    words: [
      ...command.commands.map((child) => child.name()),
      ...command.registeredArguments.flatMap(({ argChoices = [] }) => argChoices),
    ],
    flags: [
      ...command.options.flatMap(({ long, argChoices }) =>
        long ? { name: long, choices: argChoices } : [],
      ),
      { name: "--help" },
    ],
  };
  return [
    own,
    ...command.commands.flatMap((child) => contextsOf(child, `${path} ${child.name()}`)),
  ];
}

/** Where it offers nothing, the shell offers files. */
function forBash(contexts: readonly Context[]): string {
  const paths = contexts.map(({ path }) => `"${path}"`).join("|");
  const cases = contexts.flatMap(({ path, words, flags }) => [
    ...flags.flatMap(({ name, choices }) =>
      choices ? `"${path}|${name}|"*) offers="${choices.join(" ")}" ;;` : [],
    ),
    `"${path}|"*"|-"*) offers="${flags.map(({ name }) => name).join(" ")}" ;;`,
    `"${path}|"*) offers="${words.join(" ")}" ;;`,
  ]);
  return `_celgate() {
  local typed=celgate offers= i current="\${COMP_WORDS[COMP_CWORD]}"
  for ((i = 1; i < COMP_CWORD; i++)); do
    case "$typed \${COMP_WORDS[i]}" in ${paths}) typed="$typed \${COMP_WORDS[i]}" ;; esac
  done
  case "$typed|\${COMP_WORDS[COMP_CWORD-1]}|$current" in
    ${cases.join("\n    ")}
  esac
  COMPREPLY=($(compgen -W "$offers" -- "$current"))
}
complete -o default -F _celgate celgate`;
}

function forFish(contexts: readonly Context[]): string {
  const lines = contexts.flatMap(({ path, words, flags }) => {
    const start = `complete -c celgate -n '__celgate_in "${path}"'`;
    return [
      ...(words.length ? [`${start} -f -a '${words.join(" ")}'`] : []),
      ...flags.map(
        ({ name, choices }) =>
          `${start} -l ${name.slice(2)}${choices ? ` -x -a '${choices.join(" ")}'` : ""}`,
      ),
    ];
  });
  return `function __celgate_in
  set -l typed celgate
  for word in (commandline -opc)[2..]
    contains -- "$typed $word" ${contexts.map(({ path }) => `"${path}"`).join(" ")}; and set typed "$typed $word"
  end
  test "$typed" = "$argv[1]"
end
${lines.join("\n")}`;
}

export function completionScript(program: Command, shell: (typeof SHELLS)[number]): string {
  const contexts = contextsOf(program);
  if (shell === "fish") return forFish(contexts);
  const prelude =
    shell === "zsh"
      ? "autoload -Uz compinit bashcompinit\n(( $+functions[compdef] )) || compinit\nbashcompinit\n"
      : "";
  return prelude + forBash(contexts);
}
