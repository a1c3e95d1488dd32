import { expect, test } from "vitest";
import { cheapestBuildFor } from "../../../src/bundle/bundle.js";
import { httpFilter } from "../../../src/render/envoy-filter.js";
import { renderEnvoyGateway } from "../../../src/render/kubernetes/envoy-gateway.js";
import { allow, behind, policyOf } from "../../support/policy.js";

const natively = (source) => httpFilter(policyOf(source), "/lib.so", { host: "native" });
const reading = (expr) => ({ rules: [allow(expr)] });
const service = (more) => behind({ external: { url: "http://a", protocol: "grpc", ...more } });

test.each([
  [reading('metadata.filter_metadata[?"a"].orValue({})[?"b"][?"c"].hasValue()'), "a nested value"],
  [reading('metadata.filter_metadata.a.b.c == "x"'), "a nested value of metadata"],
  [reading("has(metadata.filter_metadata.a.b.c)"), "a nested value of metadata"],
  [reading("metadata.filter_metadata.a.b == metadata.filter_metadata.a.c"), "as a whole"],
  [reading('connection.peer_certificate == "x"'), "`connection.peer_certificate`"],
  [service({ failureModeAllow: true }), "`failureModeAllow`"],
  [service({ includePeerCertificate: true }), "`includePeerCertificate`"],
  [service({ metadataNamespaces: ["a"] }), "namespaces of metadata"],
  [
    behind({ jwt: { verifiedBy: "envoy", issuer: "https://a", audience: "a" } }),
    "`verifiedBy: envoy`",
  ],
])("the native host refuses what it cannot run (%#)", (source, words) => {
  expect(() => natively(source)).toThrow(words);
});

test.each([
  'metadata.filter_metadata.a.b == "x"',
  'metadata.filter_metadata.a.b[0] == "x"',
  "string(metadata.filter_metadata.a.b) == metadata.filter_metadata.a.c",
])("and takes %s", (expr) => {
  expect(natively(reading(expr)).typed_config.dynamic_module_config.module.local.filename).toBe(
    "/lib.so",
  );
});

test("on Envoy Gateway it is a dynamic module, which can read bodies", () => {
  const options = {
    namespace: "a",
    name: "a",
    host: "native",
    target: [{ kind: "Gateway", name: "g" }],
  };
  const policy = policyOf(reading("request.json.amount < 5"));
  const { objects, notes } = renderEnvoyGateway(policy, { ...options, module: "file:///lib.so" });
  expect(objects[0].spec.dynamicModule).toMatchObject([
    { name: "celgate", filterName: "celgate", config: { bundle: expect.any(String) } },
  ]);
  expect(notes.join()).toContain('"path":"/lib.so"');
  expect(() => renderEnvoyGateway(policy, { ...options, module: "oci://a/b" })).toThrow("file:///");
});

test.each([
  [reading('request.path == "/"'), "celgate-rules.wasm"],
  [reading('xds.route_name == "a"'), "celgate.wasm"],
  [{ rules: [allow(true, { headers: { "x-a": '"a"' } })] }, "celgate.wasm"],
  [{ rules: [allow(true, { responseHeaders: { "x-a": '"a"' } })] }, "celgate.wasm"],
  [service({}), "celgate.wasm"],
])("only a policy of rules alone gets the module for those (%#)", (source, build) => {
  expect(cheapestBuildFor(policyOf(source))).toBe(build);
});
