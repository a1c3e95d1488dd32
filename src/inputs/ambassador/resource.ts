// Finds the resources in Kubernetes documents, however they are wrapped.

import { type Diagnostic, errorAt, warningAt } from "../../source/diagnostic.js";
import { closest } from "../../source/suggest.js";
import type { SourceValue } from "../../source/value.js";
import { isMapping, parseDocuments } from "../../source/yaml.js";
import { IMPORT_ADVICE, isImportable } from "../shared/importable.js";
import { restrictionIn } from "./foreign.js";

export const ANNOTATION = "getambassador.io/config";
const OBJECT_KEYS = ["apiVersion", "kind", "metadata", "spec", "status"];
const LIST_KEYS = ["apiVersion", "kind", "metadata", "items"];
const GATEWAY_VERSION = "gateway.getambassador.io/v1alpha1";
const FILTER_VERSIONS = [
  GATEWAY_VERSION,
  ...["v1beta2", "v2", "v3alpha1"].map((version) => `getambassador.io/${version}`),
];
const EMISSARY_VERSIONS = [
  ...["v1", "v2", "v3alpha1"].map((version) => `getambassador.io/${version}`),
  "ambassador/v0",
  "ambassador/v1",
  "ambassador/v2",
];

const VERSIONS = {
  FilterPolicy: FILTER_VERSIONS,
  Filter: FILTER_VERSIONS,
  AuthService: EMISSARY_VERSIONS,
  Mapping: EMISSARY_VERSIONS,
  Module: EMISSARY_VERSIONS,
  TLSContext: EMISSARY_VERSIONS,
  Secret: ["v1"],
};

export type ResourceKind = keyof typeof VERSIONS;

export interface Resource {
  readonly kind: ResourceKind;
  readonly apiVersion: string;
  /** The resource is of `gateway.getambassador.io`, whose resources refer only to each other. */
  readonly isGateway: boolean;
  readonly name: string;
  readonly namespace: string;
  readonly document: SourceValue;
  /** The resource's `spec`, or the document itself in the flat form. */
  readonly spec: SourceValue;
  /** What is wrong with this very resource. */
  readonly diagnostics: Diagnostic[];
}

/** Another tool's resource, which could restrict access. */
export interface Foreign {
  readonly kind: string;
  readonly name: string;
  readonly namespace: string;
  readonly document: SourceValue;
  readonly reason: string;
}

/** What the search finds beside the resources. */
export interface Findings {
  readonly diagnostics: Diagnostic[];
  readonly foreign: Foreign[];
}

export function isManifest(document: SourceValue): boolean {
  return ["apiVersion", "kind", "items"].some((key) => document.get(key));
}

export function titleOf({ kind, name, namespace }: Resource): string {
  return `${kind} ${name}.${namespace}`;
}

export function byNamespaceAndName(a: Resource, b: Resource): number {
  const [left, right] = a.namespace === b.namespace ? [a.name, b.name] : [a.namespace, b.namespace];
  return Number(left > right) - Number(left < right);
}

function inAnnotation(document: SourceValue, namespace: string, findings: Findings): Resource[] {
  const text = document.get("metadata")?.get("annotations")?.get(ANNOTATION)?.text;
  if (text === undefined) return [];
  const name = `${document.file.name} (${ANNOTATION} of ${document.at("metadata", "name").text})`;
  return parseDocuments({ name, text }, findings.diagnostics).flatMap((inner) =>
    findResources(inner, findings, namespace),
  );
}

/** Other kinds are passed over, but not one that may be a slip for ours. */
function kindOf(
  document: SourceValue,
  apiVersion: string,
  diagnostics: Diagnostic[],
): ResourceKind | undefined {
  const kind = document.get("kind")?.text ?? "";
  if (kind === "Secret") return apiVersion === "v1" ? kind : undefined;
  const isOurs =
    /ambassador/i.test(apiVersion) ||
    !apiVersion ||
    (/^(FilterPolicy|AuthService)$/.test(kind) && closest(apiVersion, VERSIONS.FilterPolicy));
  const meant = isOurs
    ? (closest(kind, Object.keys(VERSIONS)) as ResourceKind | undefined)
    : undefined;
  if (meant && meant !== kind)
    diagnostics.push(
      errorAt(document.at("kind").place, `unknown kind \`${kind}\``, `did you mean \`${meant}\`?`),
    );
  return meant === kind ? meant : undefined;
}

/** A policy with a Kubernetes head would be passed over as some other kind, denials and all. */
function checkIsNoPolicy(document: SourceValue, diagnostics: Diagnostic[]): void {
  const body = document.at("spec");
  if (document.get("apiVersion")?.text?.startsWith("celgate.io/")) {
    diagnostics.push(
      errorAt(
        document.placeOfKey("kind"),
        "this resource is for `celgate controller`",
        "give what its `spec.policy` holds, as a file of its own",
      ),
    );
    return;
  }
  const isRule = (rule: SourceValue): unknown =>
    (rule.get("expr") ?? rule.get("ast")) && (rule.get("action") ?? rule.get("filters"));
  if (body.get("default")?.text !== "deny" && !body.get("rules")?.elements().some(isRule)) return;
  diagnostics.push(
    errorAt(
      document.placeOfKey("kind"),
      "this has the rules of a celgate policy, which is no Kubernetes resource",
      "remove `apiVersion`, `kind` and `metadata`, and put `rules` at the top",
    ),
  );
}

/** One level too little of indentation would otherwise drop a policy's rules. */
function checkBesideSpec({ kind, document, spec, diagnostics }: Resource): void {
  if (spec === document || kind === "Secret") return;
  for (const [key] of document.entries()) {
    if (OBJECT_KEYS.includes(key)) continue;
    diagnostics.push(
      errorAt(
        document.placeOfKey(key),
        `\`${key}\` stands beside \`spec\`, where it has no effect`,
        "indent it, so that it is inside",
      ),
    );
  }
}

function checkBesideItems(list: SourceValue, diagnostics: Diagnostic[]): void {
  for (const [key] of list.entries())
    if (!LIST_KEYS.includes(key))
      diagnostics.push(
        errorAt(list.placeOfKey(key), `\`${key}\` stands beside \`items\`, where it has no effect`),
      );
}

function noteForeign(resource: Omit<Foreign, "reason">, findings: Findings): void {
  const { kind, name, namespace, document } = resource;
  const restriction = restrictionIn(document, `${kind} ${name}.${namespace}`);
  if (!restriction) return;
  const reason = `celgate does not enforce ${restriction}`;
  findings.foreign.push({ ...resource, reason });
  findings.diagnostics.push(
    warningAt(
      document.at("kind").place,
      reason,
      isImportable(document)
        ? IMPORT_ADVICE
        : "keep whatever enforces it today, or write it as rules; then take it out of the inputs",
    ),
  );
}

export function findResources(
  document: SourceValue,
  findings: Findings,
  outerNamespace = "default",
): Resource[] {
  const { diagnostics } = findings;
  const items = document.get("items");
  if (items && (items.value === null || Array.isArray(items.value))) {
    checkBesideItems(document, diagnostics);
    return items.elements().flatMap((item) => findResources(item, findings, outerNamespace));
  }
  if (!isMapping(document.value) || !document.get("kind")?.text) {
    if (document.value !== null)
      diagnostics.push(errorAt(document.place, "this resource has no `kind`"));
    return [];
  }
  const apiVersion = document.get("apiVersion")?.text ?? "";
  const metadata = document.get("metadata") ?? document;
  const namespace = metadata.get("namespace")?.text || outerNamespace;
  const name = metadata.get("name")?.text ?? document.get("name")?.text ?? "";
  const known = diagnostics.length;
  const kind = kindOf(document, apiVersion, diagnostics);
  if (!kind) {
    checkIsNoPolicy(document, diagnostics);
    if (diagnostics.length === known)
      noteForeign({ kind: document.at("kind").text ?? "", name, namespace, document }, findings);
    return inAnnotation(document, namespace, findings);
  }

  const spec = document.get("spec") ?? document;
  const resource: Resource = {
    kind,
    apiVersion,
    isGateway: apiVersion === GATEWAY_VERSION,
    name,
    namespace,
    document,
    spec,
    diagnostics: [],
  };
  checkBesideSpec(resource);
  if (!name) resource.diagnostics.push(errorAt(metadata.place, `this ${kind} has no name`));
  if (!VERSIONS[kind].includes(apiVersion)) {
    const advice = `celgate reads ${VERSIONS[kind].join(", ")}`;
    resource.diagnostics.push(
      errorAt(
        document.at("apiVersion").place,
        `celgate does not know the ${kind} of \`${apiVersion || "no apiVersion"}\``,
        advice,
      ),
    );
  }
  return [resource];
}
