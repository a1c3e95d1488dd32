import { isIP } from "node:net";
import { type Command, InvalidArgumentError, Option } from "commander";
import { MAX_PORT } from "../model/ports.js";

export function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > MAX_PORT)
    throw new InvalidArgumentError(`It must be a number from 0 to ${MAX_PORT}.`);
  return Number(text);
}

export function parseAddress(text: string): string {
  if (!isIP(text)) throw new InvalidArgumentError("It must be an IP address.");
  return text;
}

export function parseUpstream(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== `${url.origin}/`) {
    throw new InvalidArgumentError(
      "It must be http:// or https://, a host and maybe a port, with no path.",
    );
  }
  return url;
}

export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** Reads a number of seconds, and gives milliseconds. */
export function parseSeconds(text: string): number {
  if (!/^\d+(\.\d+)?$/.test(text))
    throw new InvalidArgumentError("It must be a number of seconds.");
  return Math.round(Number(text) * 1000);
}

export function needs(command: Command, flag: string, other: string): void {
  const has = (name: string): boolean =>
    command.getOptionValue(new Option(name).attributeName()) !== undefined;
  if (has(flag) && !has(other)) command.error(`error: ${flag} needs ${other}`);
}

/** Reads `NAME=VALUE`. A later value of a name replaces an earlier one. */
export function collectSetting(
  setting: string,
  earlier: ReadonlyMap<string, string> = new Map(),
): Map<string, string> {
  const [, name, value = ""] = /^([^=]+)=(.*)$/s.exec(setting) ?? [];
  if (!name) throw new InvalidArgumentError("It must be NAME=VALUE.");
  return new Map(earlier).set(name, value);
}
