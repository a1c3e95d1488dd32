// Requests to a provider or a key server.
import { constants } from "node:crypto";
import { Agent, fetch } from "undici";
import { MAX_JWKS_BYTES } from "../../../assembly/format/limits.js";
import type { ClusterTls, DataSource } from "../../model/cluster.js";
import { isLoopback } from "../../model/cluster.js";
import { readBytes } from "../../node/files.js";
import { describe, Outage } from "../failures.js";

export const PROVIDER_TIMEOUT_MS = 5000;
const MAX_CONNECTIONS = 64;

function pem(source: DataSource | undefined): string | undefined {
  return (
    source && ("filename" in source ? readBytes(source.filename).toString() : source.inline_string)
  );
}

export class Http {
  private readonly dispatcher: Agent;

  constructor(
    tls: ClusterTls = {},
    private readonly allowsHttp: boolean,
  ) {
    this.dispatcher = new Agent({
      connections: MAX_CONNECTIONS,
      maxResponseSize: MAX_JWKS_BYTES,
      connect: {
        ca: pem(tls.ca),
        cert: pem(tls.certificate),
        key: pem(tls.key),
        ...(tls.serverName && { servername: tls.serverName }),
        rejectUnauthorized: !tls.insecure,
        secureOptions: tls.renegotiates ? undefined : constants.SSL_OP_NO_RENEGOTIATION,
      },
    });
  }

  accepts(url: URL): boolean {
    return (
      url.protocol === "https:" ||
      (url.protocol === "http:" && (this.allowsHttp || isLoopback(url)))
    );
  }

  /** Sends a request, and reads the whole body. It follows no redirect. */
  async send(
    address: string,
    init: { method?: string; headers?: Record<string, string>; body?: unknown } = {},
  ): Promise<Response> {
    const url = new URL(address);
    const where = url.origin + url.pathname;
    if (!this.accepts(url)) throw new Outage("provider", `${where} is not https://`);
    try {
      const response = await fetch(url, {
        method: init.method,
        // A compressed reply could unpack to far more than the limit.
        headers: { ...init.headers, "accept-encoding": "identity" },
        body: init.body as URLSearchParams | undefined,
        redirect: "manual",
        dispatcher: this.dispatcher,
        signal: AbortSignal.timeout(PROVIDER_TIMEOUT_MS),
      });
      const { status, headers } = response;
      const body = await response.arrayBuffer();
      if (status >= 500 || status === 429) throw new Error(`it answered ${status}`);
      return new Response(body.byteLength ? body : null, { status, headers: [...headers] });
    } catch (error) {
      throw new Outage("provider", `cannot use ${where}: ${describe(error)}`);
    }
  }

  close(): Promise<void> {
    return this.dispatcher.destroy();
  }
}
