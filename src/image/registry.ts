// Pushes an image by the OCI distribution protocol.
import { HttpStatus } from "../../assembly/format/http-status.js";
import { isLoopback } from "../model/cluster.js";
import { causeOf } from "../node/files.js";
import { UserError } from "../source/diagnostic.js";
import { credentialsFor } from "./credentials.js";
import type { Blob, Image } from "./image.js";
import type { Reference } from "./reference.js";

const TIMEOUT_MS = 60_000;
const MAX_SHOWN = 300;
/** Docker's own registry goes by other names in its API, and among the credentials. */
const DOCKER_HUB = {
  host: "docker.io",
  api: "registry-1.docker.io",
  server: "https://index.docker.io/v1/",
};

async function send(url: URL, init: RequestInit): Promise<Response> {
  if (url.protocol !== "https:" && !isLoopback(url))
    throw new UserError(
      `the registry points to ${url.origin}, and plain HTTP is used on loopback only`,
    );
  return fetch(url, { ...init, signal: AbortSignal.timeout(TIMEOUT_MS) }).catch((error: Error) => {
    throw new UserError(`cannot reach ${url.host}: ${causeOf(error.cause ?? error)}`);
  });
}

class Repository {
  private readonly base: URL;
  private authorization?: string;

  constructor(private readonly reference: Reference) {
    const { host, repository } = reference;
    this.base = new URL(
      `https://${host === DOCKER_HUB.host ? DOCKER_HUB.api : host}/v2/${repository}/`,
    );
    if (isLoopback(this.base)) this.base.protocol = "http:";
  }

  async upload({ digest, bytes }: Blob): Promise<void> {
    if ((await this.call("HEAD", `blobs/${digest}`)).ok) return;
    const started = await this.expect(this.call("POST", "blobs/uploads/"));
    const target = new URL(started.headers.get("location") ?? "", started.url);
    target.searchParams.set("digest", digest);
    await this.expect(
      this.call("PUT", target.href, { bytes, mediaType: "application/octet-stream" }),
    );
  }

  async tag(manifest: Blob, tag: string): Promise<void> {
    await this.expect(this.call("PUT", `manifests/${tag}`, manifest));
  }

  private async call(
    method: string,
    path: string,
    content?: Omit<Blob, "digest">,
    mayLogIn = true,
  ): Promise<Response> {
    const url = new URL(path, this.base);
    const isOwn = url.origin === this.base.origin;
    const headers = {
      ...(isOwn && this.authorization && { authorization: this.authorization }),
      ...(content && { "content-type": content.mediaType }),
    };
    const response = await send(url, {
      method,
      headers,
      body: content && new Uint8Array(content.bytes),
    });
    if (response.status !== HttpStatus.Unauthorized || !isOwn || !mayLogIn) return response;
    this.authorization = await this.logIn(response.headers.get("www-authenticate") ?? "");
    return this.call(method, path, content, false);
  }

  private async logIn(challenge: string): Promise<string | undefined> {
    const { host, repository } = this.reference;
    const credentials = credentialsFor(host === DOCKER_HUB.host ? DOCKER_HUB.server : host);
    const basic = credentials && "basic" in credentials ? `Basic ${credentials.basic}` : undefined;
    const parameter = (name: string): string =>
      new RegExp(`\\b${name}="([^"]*)"`, "i").exec(challenge)?.[1] ?? "";
    if (!/^bearer /i.test(challenge) || !URL.canParse(parameter("realm"))) return basic;
    const realm = new URL(parameter("realm"));
    const query = { service: parameter("service"), scope: `repository:${repository}:pull,push` };
    let request: RequestInit = { headers: basic ? { authorization: basic } : {} };
    if (credentials && "refreshToken" in credentials) {
      const grant = {
        grant_type: "refresh_token",
        refresh_token: credentials.refreshToken,
        client_id: "celgate",
      };
      request = {
        method: "POST",
        redirect: "error",
        body: new URLSearchParams({ ...query, ...grant }),
      };
    } else for (const [name, value] of Object.entries(query)) realm.searchParams.set(name, value);
    const answer = await (await this.expect(send(realm, request))).json().catch(() => ({}));
    return `Bearer ${answer.token ?? answer.access_token}`;
  }

  private async expect(sent: Promise<Response>): Promise<Response> {
    const response = await sent;
    const { host } = this.reference;
    if (response.ok) return response;
    if (response.status === HttpStatus.Unauthorized)
      throw new UserError(
        `${host} wants credentials that allow this push; run \`docker login ${host}\``,
      );
    throw new UserError(
      `${host} answered ${response.status}: ${(await response.text()).trim().slice(0, MAX_SHOWN)}`,
    );
  }
}

export async function push(
  { manifest, blobs }: Image,
  reference: Reference,
  tag: string,
): Promise<void> {
  const repository = new Repository(reference);
  for (const blob of blobs) await repository.upload(blob);
  await repository.tag(manifest, tag);
}
