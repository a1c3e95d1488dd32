// The mesh's certificates. Istio's agent would serve them to Envoy; here a small SDS server does.

import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { Server, ServerCredentials } from "@grpc/grpc-js";
import { afterAll } from "vitest";
import { fromUtf8 } from "../../src/bytes/encodings.js";
import { message, valuesOf } from "../../src/simulator/protobuf.js";
import { certificate } from "../support/files.js";

const SECRET = "type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.Secret";
const [RESOURCE_NAMES, NONCE] = [3, 5];

export async function startCertificates(files) {
  const root = certificate(files, "mesh");
  const issue = (namespace, account) =>
    certificate(files, `${namespace}-${account}`, {
      issuer: root,
      altNames: `URI:spiffe://cluster.local/ns/${namespace}/sa/${account}`,
    });
  const own = issue("proxies", "default");
  const inline = (path) => message([2, readFileSync(path)]);
  const secretOf = (name) =>
    name === "ROOTCA"
      ? message([1, name], [4, message([1, inline(root.cert)])])
      : message([1, name], [2, message([1, inline(own.cert)], [2, inline(own.key)])]);
  const server = new Server();
  const path = "/envoy.service.secret.v3.SecretDiscoveryService/StreamSecrets";
  const answer = (stream) =>
    stream.on("data", (request) => {
      if (valuesOf(request, NONCE).length) return;
      const secrets = valuesOf(request, RESOURCE_NAMES).map((name) => [
        2,
        message([1, SECRET], [2, secretOf(fromUtf8(name))]),
      ]);
      stream.write(message([1, "1"], ...secrets, [4, SECRET], [NONCE, "1"]));
    });
  server.register(path, answer, Buffer.from, (bytes) => bytes, "bidi");
  const port = await promisify(server.bindAsync.bind(server))(
    "127.0.0.1:0",
    ServerCredentials.createInsecure(),
  );
  afterAll(() => server.forceShutdown());
  return { issue, url: new URL(`http://127.0.0.1:${port}`) };
}
