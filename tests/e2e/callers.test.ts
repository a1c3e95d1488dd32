// Who is calling: `client.ip` behind proxies, and the peer's SPIFFE ID.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { Agent, get } from "node:https";
import { json } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { typed } from "../../src/render/envoy-parts.js";
import { deployed, ENVOY_VERSIONS, envoyOf, useEnvoy } from "../support/envoy.js";
import { certificate, mutualTls, scratch } from "../support/files.js";
import { allow } from "../support/policy.js";

const files = scratch();
const ID = "spiffe://cluster.local/ns/shop/sa/web";
const tls = mutualTls(files);
const signed = (name, uri, issuer = tls.authority) =>
  certificate(files, name, { issuer, altNames: `URI:${uri}` });
const [web, other] = [signed("web", ID), signed("other", "https://shop/ns/shop/sa/web")];
const forged = signed("forged", ID, certificate(files, "stranger"));

const showing = (names, more) =>
  deployed({
    ...more,
    rules: [
      allow("true", {
        headers: Object.fromEntries(names.map((name, i) => [`x-${i}`, name.replace(".", ".?")])),
      }),
    ],
  });
const address = (trustedProxies) => showing(["client.ip"], { trustedProxies });
const PARTS = ["source.principal", "source.namespace", "source.service_account"];
const identity = showing(PARTS);
const partsIn = ({ headers }) => [0, 1, 2].map((i) => headers[`x-${i}`]);
const twice = (parts) => [parts, parts];
const NOBODY = [undefined, undefined, undefined];

const lenient = structuredClone(tls.listener);
lenient.chain.transport_socket.typed_config.common_tls_context.validation_context.trust_chain_verification =
  "ACCEPT_UNTRUSTED";

/** As Istio's tunnel leaves it on a waypoint. */
const tunnel = {
  name: "tunnel",
  typed_config: typed("envoy.extensions.filters.http.set_filter_state.v3.Config", {
    on_request_headers: [
      {
        object_key: "io.istio.peer_principal",
        factory_key: "envoy.string",
        format_string: { text_format_source: { inline_string: ID } },
      },
    ],
  }),
};

describe.each(ENVOY_VERSIONS)("on %s Envoy", (version) => {
  const proxy = useEnvoy(async () => ({
    program: await envoyOf(version),
    listeners: {
      trusting: address(["127.0.0.1", "10.1.0.0/16", "fd00::/8"]),
      far: { ...address(["10.1.0.0/16"]), manager: { use_remote_address: false } },
      wary: address(["10.1.0.0/16"]),
      unset: address(),
      plain: identity,
      guessing: { ...identity, ...tls.listener },
      mesh: { ...showing(PARTS, { verifiedPeers: true }), ...tls.listener },
      lenient: { ...identity, ...lenient },
      waypoint: { filters: [tunnel, ...identity.filters] },
    },
  }));

  test.each([
    [[], "127.0.0.1"],
    [["192.0.2.7"], "192.0.2.7"],
    [["10.9.9.9, 192.0.2.7, 10.1.2.3"], "192.0.2.7"],
    [["10.9.9.9", "192.0.2.7"], "192.0.2.7"],
    [["nonsense,192.0.2.7:4711 ,fd00::1"], "192.0.2.7"],
    [["[2001:DB8:0::1]:4711"], "2001:db8::1"],
    [["::ffff:192.0.2.7, ::ffff:10.1.0.1"], "192.0.2.7"],
    [["10.1.0.9, 10.1.0.1"], "10.1.0.9"],
    [["192.0.2.7, unknown"], undefined],
    [["192.0.2.7, , 10.1.0.1"], undefined],
  ])(
    "x-forwarded-for %j gives the client %s, from a trusted proxy only",
    async (lines, expected) => {
      const headers = lines.map((line) => `x-forwarded-for: ${line}`);
      const seen = async (listener) =>
        partsIn((await proxy.send(listener, "/", { headers })).upstream)[0];
      expect([await seen("trusting"), await seen("wary"), await seen("unset")]).toEqual([
        expected,
        "127.0.0.1",
        "127.0.0.1",
      ]);
    },
  );

  test("a trusted peer that is not on loopback is one more hop", async () => {
    const headers = ["x-forwarded-for: 10.9.9.9, 192.0.2.7, 10.1.0.1"];
    expect(partsIn((await proxy.send("far", "/", { headers })).upstream)[0]).toBe("192.0.2.7");
  });

  /** Two connections, of which the second resumes the first one's TLS session. */
  async function overTls(listener, client) {
    const pem = client && { cert: readFileSync(client.cert), key: readFileSync(client.key) };
    const agent = new Agent({ ca: readFileSync(tls.authority.cert), ...pem });
    const seen = [];
    for (const resumes of [false, true]) {
      const options = {
        agent,
        host: "127.0.0.1",
        servername: "localhost",
        port: proxy.ports[listener],
      };
      const [response] = await once(get(options), "response");
      expect(response.socket.isSessionReused()).toBe(resumes);
      seen.push(partsIn(await json(response)));
    }
    return seen;
  }

  test("a verified certificate gives its SPIFFE ID, as a waypoint's tunnel does", async () => {
    expect(await overTls("mesh", web)).toEqual(twice([ID, "shop", "web"]));
    expect(partsIn((await proxy.send("waypoint", "/")).upstream)).toEqual([ID, "shop", "web"]);
    expect(await overTls("mesh", tls.client)).toEqual(
      twice(["spiffe://shop/client", undefined, undefined]),
    );
  });

  test("nothing else gives one", async () => {
    const headers = [`x-forwarded-client-cert: URI=${ID}`];
    expect(partsIn((await proxy.send("plain", "/", { headers })).upstream)).toEqual(NOBODY);
    expect(await overTls("mesh")).toEqual(twice(NOBODY));
    expect(await overTls("mesh", other)).toEqual(twice(NOBODY));
  });

  if (version === ENVOY_VERSIONS[0])
    test("without `verifiedPeers`, Envoy must vouch for the certificate, which it does not on a resumed session", async () => {
      expect(await overTls("lenient", forged)).toEqual(twice(NOBODY));
      expect(await overTls("guessing", web)).toEqual([[ID, "shop", "web"], NOBODY]);
    });
});
