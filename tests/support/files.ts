import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll } from "vitest";
import { typed } from "../../src/render/envoy-parts.js";

/** A folder that lasts as long as the test file. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "celgate-test-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const path = (name) => join(folder, name);
  const write = (name, content, mode) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content, { mode });
    return path(name);
  };
  return { folder, path, write };
}

/** A key and a certificate, signed by `issuer` or else by itself. */
export function certificate({ path }, name, { issuer, altNames } = {}) {
  const made = { key: path(`${name}.key`), cert: path(`${name}.crt`) };
  const key = [
    "-newkey",
    "ec",
    "-pkeyopt",
    "ec_paramgen_curve:P-256",
    "-nodes",
    "-keyout",
    made.key,
  ];
  const signing = issuer
    ? ["-CA", issuer.cert, "-CAkey", issuer.key, "-addext", `subjectAltName=${altNames}`]
    : [];
  execFileSync(
    "openssl",
    [
      "req",
      "-x509",
      "-days",
      "2",
      "-subj",
      `/O=shop/CN=${name}`,
      "-out",
      made.cert,
      ...key,
      ...signing,
    ],
    { stdio: "ignore" },
  );
  return made;
}

/** A CA, a server and a client, with what a listener and curl need to use them. */
export function mutualTls(files) {
  const authority = certificate(files, "ca");
  const server = certificate(files, "server", {
    issuer: authority,
    altNames: "DNS:localhost,URI:spiffe://shop/server",
  });
  const client = certificate(files, "client", {
    issuer: authority,
    altNames: "DNS:client.shop,DNS:second.shop,URI:spiffe://shop/client",
  });
  const common_tls_context = {
    alpn_protocols: ["h2", "http/1.1"],
    tls_certificates: [
      { certificate_chain: { filename: server.cert }, private_key: { filename: server.key } },
    ],
    validation_context: { trusted_ca: { filename: authority.cert } },
  };
  const inspector = {
    name: "inspector",
    typed_config: typed("envoy.extensions.filters.listener.tls_inspector.v3.TlsInspector", {}),
  };
  const transport_socket = {
    name: "tls",
    typed_config: typed("envoy.extensions.transport_sockets.tls.v3.DownstreamTlsContext", {
      common_tls_context,
    }),
  };
  return {
    authority,
    server,
    client,
    listener: { chain: { transport_socket }, listener: { listener_filters: [inspector] } },
    clientOptions: ["-4", "--cacert", authority.cert, "--cert", client.cert, "--key", client.key],
  };
}
