// Requests to the API server, as plain JSON. The client library only finds the server and the credentials:
// its typed models drop fields, such as a NetworkPolicy's `from`.

import { once } from "node:events";
import { type IncomingMessage, request as plainRequest } from "node:http";
import { Agent, type RequestOptions, request } from "node:https";
import { text } from "node:stream/consumers";
import { KubeConfig } from "@kubernetes/client-node/dist/config.js";
import { UserError } from "../../source/diagnostic.js";

const TIMEOUT_MS = 30_000;
const FIRST_FAILURE = 300;
const NOT_FOUND = 404;
export const CONFLICT = 409;

export interface Call {
  readonly method?: string;
  readonly query?: Readonly<Record<string, string | undefined>>;
  readonly body?: object;
  readonly type?: string;
  readonly accept?: string;
  readonly signal?: AbortSignal;
}

export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function hasStatus(error: unknown, status: number): boolean {
  return error instanceof ApiError && error.status === status;
}

/** For `catch`, where an object that is not there is no failure. */
export function ifMissing(error: unknown): undefined {
  if (hasStatus(error, NOT_FOUND)) return undefined;
  throw error;
}

function messageOf(body: string): string {
  try {
    return JSON.parse(body).message ?? body;
  } catch {
    return body;
  }
}

export class Api {
  private readonly agent = new Agent({ keepAlive: true });

  private constructor(private readonly config: KubeConfig) {}

  /** By `KUBECONFIG`, `~/.kube/config` or the pod's service account. */
  static connect(): Api {
    const config = new KubeConfig();
    try {
      config.loadFromDefault();
    } catch (error) {
      throw new UserError(`cannot read the kubeconfig: ${(error as Error).message}`);
    }
    if (!config.getCurrentCluster()) throw new UserError("the kubeconfig has no current cluster");
    return new Api(config);
  }

  get namespace(): string {
    return this.config.getContextObject(this.config.getCurrentContext())?.namespace ?? "default";
  }

  /** Gives the response once it is known to be a success. */
  async open(path: string, call: Call): Promise<IncomingMessage> {
    const {
      method,
      query = {},
      body,
      type = "application/json",
      accept = "application/json",
    } = call;
    const { server, proxyUrl } = this.config.getCurrentCluster() ?? {};
    const url = new URL(server?.replace(/\/$/, "") + path);
    for (const [name, value] of Object.entries(query)) if (value) url.searchParams.set(name, value);
    const options: RequestOptions = { method, headers: { accept, "content-type": type } };
    await this.config.applyToHTTPSOptions(options);
    const isSecure = url.protocol === "https:";
    // The library's own agent would shake hands anew for each request.
    if (isSecure && !proxyUrl) options.agent = this.agent;
    const signal = call.signal ?? AbortSignal.timeout(TIMEOUT_MS);
    const outgoing = (isSecure ? request : plainRequest)(url, { ...options, signal });
    // An error after the headers also ends the response, whose reader reports it.
    outgoing.on("error", () => {}).end(body && JSON.stringify(body));
    const [response] = (await once(outgoing, "response")) as [IncomingMessage];
    const status = response.statusCode ?? 0;
    if (status >= FIRST_FAILURE) throw new ApiError(status, messageOf(await text(response)));
    return response;
  }

  async send<T>(path: string, call: Call = {}): Promise<T> {
    return JSON.parse(await text(await this.open(path, call)));
  }

  close(): void {
    this.agent.destroy();
  }
}
