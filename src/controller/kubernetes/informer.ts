// A copy of all objects of one kind, which a watch keeps current. After any error it lists them again.

import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { type Api, ApiError, ifMissing } from "./api.js";
import { type Kind, pathOf, type Stored } from "./kinds.js";

const PAGE = "500";
const WATCH_SECONDS = 300;
/** A connection that has died in silence is given up this long after the watch should have ended. */
const GRACE_SECONDS = 15;
const RETRY_MS = { first: 250, longest: 5000, whenNotServed: 10_000 };
/** Annotations can be large, and only these matter. */
const KEPT_ANNOTATIONS = /^(celgate\.io\/|sidecar\.istio\.io\/status$)/;

export interface Watch<T> {
  readonly kind: Kind;
  readonly labelSelector?: string;
  /** Otherwise it has only each object's metadata. */
  readonly isWhole?: boolean;
  readonly onChange: (before: T | undefined, after: T | undefined) => void;
}

interface Page<T> {
  readonly items: readonly T[];
  readonly metadata: { readonly resourceVersion: string; readonly continue?: string };
}

function slim<T extends Stored>(object: T): T {
  const kept = Object.entries(object.metadata.annotations ?? {}).filter(([name]) =>
    KEPT_ANNOTATIONS.test(name),
  );
  const metadata = {
    ...object.metadata,
    managedFields: undefined,
    annotations: Object.fromEntries(kept),
  };
  return { ...object, metadata };
}

export class Informer<T extends Stored = Stored> {
  /** It has listed the objects, and has had no error since. */
  isCurrent = false;
  private readonly namespaces = new Map<string, Map<string, T>>();

  constructor(
    private readonly api: Api,
    private readonly watch: Watch<T>,
  ) {}

  get kind(): Kind {
    return this.watch.kind;
  }

  get(namespace: string, name: string): T | undefined {
    return this.namespaces.get(namespace)?.get(name);
  }

  in(namespace: string): T[] {
    return [...(this.namespaces.get(namespace)?.values() ?? [])];
  }

  get all(): T[] {
    return [...this.namespaces.keys()].flatMap((namespace) => this.in(namespace));
  }

  async run(signal: AbortSignal, log: Logger): Promise<void> {
    for (let delay = RETRY_MS.first; !signal.aborted; ) {
      try {
        let version = await this.list(signal);
        delay = version === undefined ? RETRY_MS.whenNotServed : RETRY_MS.first;
        while (version !== undefined) version = await this.follow(version, signal);
      } catch (error) {
        this.isCurrent = false;
        delay = Math.min(delay * 2, RETRY_MS.longest);
        if (!signal.aborted)
          log.warn({ kind: this.kind.kind, cause: (error as Error).message }, "a watch failed");
      }
      await sleep(delay, undefined, { signal }).catch(() => {});
    }
  }

  private accept(form: string): string | undefined {
    return this.watch.isWhole ? undefined : `application/json;as=${form};g=meta.k8s.io;v=v1`;
  }

  private put({ namespace, name }: Stored["metadata"], object: T | undefined): void {
    const objects = this.namespaces.get(namespace) ?? new Map<string, T>();
    const [before, after] = [objects.get(name), object && slim(object)];
    if (after) objects.set(name, after);
    else objects.delete(name);
    if (objects.size) this.namespaces.set(namespace, objects);
    else this.namespaces.delete(namespace);
    if (before?.metadata.resourceVersion !== after?.metadata.resourceVersion)
      this.watch.onChange(before, after);
  }

  /** Gives the version to watch from. A kind that the cluster does not serve has none, and no objects. */
  private async list(stop: AbortSignal): Promise<string | undefined> {
    const { kind, labelSelector } = this.watch;
    const found = new Map<string, T>();
    let page: Page<T> | undefined;
    do {
      const query = { labelSelector, limit: PAGE, continue: page?.metadata.continue };
      const call = { query, accept: this.accept("PartialObjectMetadataList") };
      page = await this.api.send<Page<T>>(pathOf(kind), call).catch(ifMissing);
      for (const item of page?.items ?? []) found.set(item.metadata.uid, slim(item));
    } while (page?.metadata.continue && !stop.aborted);
    stop.throwIfAborted();
    for (const { metadata } of this.all)
      if (!found.has(metadata.uid)) this.put(metadata, undefined);
    for (const item of found.values()) this.put(item.metadata, item);
    this.isCurrent = true;
    return page?.metadata.resourceVersion;
  }

  private async follow(resourceVersion: string, stop: AbortSignal): Promise<string> {
    const { kind, labelSelector } = this.watch;
    const ending = new AbortController();
    const end = (): void => ending.abort();
    const timer = setTimeout(end, (WATCH_SECONDS + GRACE_SECONDS) * 1000);
    stop.addEventListener("abort", end);
    const query = {
      watch: "true",
      allowWatchBookmarks: "true",
      timeoutSeconds: String(WATCH_SECONDS),
    };
    let [version, rest] = [resourceVersion, ""];
    try {
      stop.throwIfAborted();
      const response = await this.api.open(pathOf(kind), {
        query: { ...query, labelSelector, resourceVersion },
        accept: this.accept("PartialObjectMetadata"),
        signal: ending.signal,
      });
      for await (const chunk of response.setEncoding("utf8")) {
        const lines = (rest + chunk).split("\n");
        rest = lines.pop() ?? "";
        for (const { type, object } of lines.map((line) => JSON.parse(line))) {
          if (type === "ERROR") throw new ApiError(object.code, object.message);
          if (type !== "BOOKMARK")
            this.put(object.metadata, type === "DELETED" ? undefined : object);
          version = object.metadata.resourceVersion;
        }
      }
      // A server that is shutting down ends each watch at once.
      await sleep(RETRY_MS.first);
      return version;
    } finally {
      clearTimeout(timer);
      stop.removeEventListener("abort", end);
    }
  }
}
