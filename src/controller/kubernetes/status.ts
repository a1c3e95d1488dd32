// Conditions and Events, by Kubernetes' conventions.

import isDeepEqual from "fast-deep-equal/es6/index.js";
import { type Api, ifMissing } from "./api.js";
import { EVENT, type Kind, pathOf, type Stored } from "./kinds.js";

const MAX_MESSAGE_LENGTH = 1024;

export interface Verdict {
  readonly holds: boolean;
  readonly reason: string;
  readonly message: string;
}

export interface Condition {
  readonly type: string;
  readonly status: "True" | "False";
  readonly reason: string;
  readonly message: string;
  readonly observedGeneration?: number;
  readonly lastTransitionTime: string;
}

export interface Status {
  readonly conditions?: readonly Condition[];
}

export interface WithStatus<S extends Status = Status> extends Stored {
  readonly status?: S;
}

function now(): string {
  return new Date().toISOString().replace(/\.\d+/, "");
}

export function shortened(message: string): string {
  return message.length > MAX_MESSAGE_LENGTH
    ? `${message.slice(0, MAX_MESSAGE_LENGTH - 1)}…`
    : message;
}

/** A condition whose status stays keeps its time. */
export function conditionsOf(
  verdicts: Readonly<Record<string, Verdict>>,
  observedGeneration: number | undefined,
  earlier: readonly Condition[] = [],
): Condition[] {
  return Object.entries(verdicts).map(([type, { holds, reason, message }]) => {
    const status = holds ? "True" : "False";
    const same = earlier.find((one) => one.type === type && one.status === status);
    const lastTransitionTime = same?.lastTransitionTime ?? now();
    return {
      type,
      status,
      reason,
      message: shortened(message),
      observedGeneration,
      lastTransitionTime,
    };
  });
}

/** An Event is a courtesy, so one that cannot be written is let go. */
async function record(
  api: Api,
  { apiVersion, kind }: Kind,
  object: Stored,
  condition: Condition,
): Promise<void> {
  const { name, namespace, uid } = object.metadata;
  const body = {
    metadata: { generateName: "celgate-" },
    involvedObject: { apiVersion, kind, name, namespace, uid },
    type: condition.status === "True" ? "Normal" : "Warning",
    reason: condition.reason,
    message: condition.message,
    source: { component: "celgate-controller" },
    firstTimestamp: now(),
    lastTimestamp: now(),
    count: 1,
  };
  await api.send(pathOf(EVENT, { namespace }), { method: "POST", body }).catch(() => {});
}

/**
 * Writes nothing if the status is as it was. It fails with a conflict if the object has changed since it was read.
 * A key that is undefined is removed.
 */
export async function writeStatus<S extends Status>(
  api: Api,
  kind: Kind,
  object: WithStatus<S>,
  status: S,
): Promise<void> {
  const entries = Object.entries(status);
  if (entries.every(([key, value]) => isDeepEqual(value, object.status?.[key as keyof S]))) return;
  const body = {
    metadata: { resourceVersion: object.metadata.resourceVersion },
    status: Object.fromEntries(entries.map(([key, value]) => [key, value ?? null])),
  };
  const call = { method: "PATCH", type: "application/merge-patch+json", body };
  if (!(await api.send(`${pathOf(kind, object.metadata)}/status`, call).catch(ifMissing))) return;
  const isNews = ({ type, reason, observedGeneration }: Condition): boolean =>
    !object.status?.conditions?.some(
      (one) =>
        one.type === type && one.reason === reason && one.observedGeneration === observedGeneration,
    );
  const news = status.conditions?.filter(isNews) ?? [];
  const told = news.find((one) => one.status === "False") ?? news.at(-1);
  if (told) await record(api, kind, object, told);
}
