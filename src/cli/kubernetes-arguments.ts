import { InvalidArgumentError } from "commander";
import { parseReference, type Reference } from "../image/reference.js";
import { GATEWAY_API, type Labels, type Target } from "../render/kubernetes/release.js";

export const ISTIO_TARGETS = { Gateway: GATEWAY_API, Service: "" };
export const ENVOY_GATEWAY_TARGETS = {
  Gateway: GATEWAY_API,
  HTTPRoute: GATEWAY_API,
  GRPCRoute: GATEWAY_API,
};

function matching(pattern: RegExp, what: string): (text: string) => string {
  return (text) => {
    if (!pattern.test(text)) throw new InvalidArgumentError(`It must be ${what}.`);
    return text;
  };
}

export const parseName = matching(
  /^[a-z\d]([a-z\d-]{0,61}[a-z\d])?$/,
  "up to 63 lower-case letters, digits and hyphens",
);
export const parseDomain = matching(
  /^[a-z\d]([a-z\d.-]{0,251}[a-z\d])?$/,
  "a DNS name in lower case",
);

export function parseDigest(text: string): string {
  return matching(/^[\da-f]{64}$/, "64 hex digits")(text.replace(/^sha256:/, ""));
}

export function parseCount(text: string): number {
  return Number(matching(/^[1-9]\d{0,3}$/, "a number from 1 to 9999")(text));
}

export function parsePriority(text: string): number {
  return Number(matching(/^-?\d{1,9}$/, "a whole number of up to nine digits")(text));
}

export function parseVersion(text: string): [major: number, minor: number] {
  const [major, minor] = matching(
    /^v?[1-9]\d*\.\d+(\.\d+)?$/,
    "a version such as 1.10",
  )(text)
    .replace("v", "")
    .split(".");
  return [Number(major), Number(minor)];
}

export function parseModule(text: string): string {
  if (/^(https?:\/\/|file:\/\/\/)/.test(text) && URL.canParse(text)) return text;
  if (parseReference(text)) return text.replace(/^(oci:\/\/)?/, "oci://");
  throw new InvalidArgumentError(
    "It must be oci://REGISTRY/NAME:TAG, an http:// or https:// URL, or file:///PATH.",
  );
}

export function parseImage(text: string): Reference {
  const reference = parseReference(text);
  if (!reference || reference.digest)
    throw new InvalidArgumentError(
      "It must be REGISTRY/NAME or REGISTRY/NAME:TAG, with the name in lower case.",
    );
  return reference;
}

export function parseSelector(text: string, earlier: Labels = {}): Labels {
  const parse = matching(
    /^([a-z\d.-]+\/)?[\w.-]{1,63}=[\w.-]{0,63}$/,
    "KEY=VALUE, or several with commas between them",
  );
  return {
    ...earlier,
    ...Object.fromEntries(text.split(",").map((pair) => parse(pair).split("="))),
  };
}

export function targetParser(
  groups: Labels,
): (text: string, earlier: readonly Target[]) => Target[] {
  return (text, earlier) => {
    const [given = "", ...name] = text.split("/");
    const [kind, group = ""] =
      Object.entries(groups).find(([one]) => one.toLowerCase() === given.toLowerCase()) ?? [];
    if (!kind || name.length !== 1)
      throw new InvalidArgumentError(
        `It must be ${Object.keys(groups)
          .map((one) => `${one}/NAME`)
          .join(" or ")}.`,
      );
    return [...earlier, { group, kind, name: parseDomain(String(name)) }];
  };
}
