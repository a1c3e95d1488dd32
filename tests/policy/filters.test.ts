import { expect, test } from "vitest";
import { Simulator } from "../../src/simulator/simulator.js";
import { brief, configurationOf } from "../support/policy.js";

const withService = (external, rule = {}) => ({
  filters: { authz: { external: { url: "http://authz", ...external } } },
  rules: [{ expr: true, filters: ["authz"], ...rule }],
});

test("the wording of mistakes in filters and chains", () => {
  const cases = [
    withService({ url: "authz:3000/check" }),
    withService({ url: undefined }),
    withService({ cluster: "mine" }),
    withService({ timeout: 200 }),
    withService({ timeOut: "1s" }),
    withService({ tls: { certificate: "a.pem" } }),
    withService({ protocol: "grpc", pathPrefix: "/a" }),
    withService({ upstreamHeaders: ["*"] }),
    withService({}, { filters: ["authzz"] }),
    withService({}, { filters: [] }),
    withService({}, { filters: [{ name: "authz", ondeny: "continue" }] }),
    withService({}, { filters: [{ anyOf: [{ name: "authz", onDeny: "continue" }] }] }),
    withService(
      {},
      { filters: [{ name: "authz", when: 'headers["a"] == "b"', contextExtensions: { a: "b" } }] },
    ),
    withService({}, { action: "allow" }),
    withService({}, { require: "auth.scopes" }),
    withService({}, { filters: undefined, action: "allow", require: true }),
    {
      ...withService({}, { expr: "variables.admin" }),
      variables: { admin: 'auth.subject == "root"' },
    },
    { filters: { a: {} } },
  ];
  expect(cases.map((one) => brief(one)).join("\n")).toMatchInlineSnapshot(`
    "«"authz:3000/check"» \`url\` must be http:// or https://, a host and maybe a port; a path goes in \`pathPrefix\`
    «{}» an external filter needs a \`url\` or a \`cluster\`
    «"url"» \`url\` cannot be used with \`cluster\`, which Envoy already defines
    «200» \`timeout\` must be a duration with its unit, such as \`200ms\` or \`1m30s\`
    «"timeOut"» unknown key \`timeOut\` / did you mean \`timeout\`?
    «"tls"» \`tls\` needs an https:// URL
    «"tls"» a client certificate needs both \`certificate\` and \`key\`
    «"pathPrefix"» \`pathPrefix\` is only for \`protocol: http\`
    «["*"]» \`upstreamHeaders\` cannot be \`*\`, since what it matches is removed from every request
    «"authzz"» this file has no filter \`authzz\` / did you mean \`authz\`?
    «[]» \`filters\` must not be empty
    «"ondeny"» unknown key \`ondeny\` / did you mean \`onDeny\`?
    «"onDeny"» unknown key \`onDeny\` / the choices are \`name\`, \`when\` and \`contextExtensions\`
    «headers[\\"a\\"]» this fails, and the rule denies the request, whenever \`headers["a"]\` is absent / to let such a request go on, write \`"a" in headers && …\`; to deny it on purpose, \`!("a" in headers) || …\`
    «"contextExtensions"» \`contextExtensions\` is only for an external filter with \`protocol: grpc\`
    «"filters"» \`filters\` cannot be used with \`action\`
    «auth.scopes» \`require\` must be bool, but this is list(string) / test it, as in \`size(x) > 0\` or \`x.exists(e, …)\`
    «"require"» \`require\` is only for a rule with \`filters\`
    «variables.admin» \`auth\` is only known after a rule's filters have run / use it in the \`require\` or \`headers\` of a rule with \`filters\`
    «{}» a filter has exactly one of \`external\`"
  `);
});

test("the bundle is the same for every host, and the filter needs the cluster names beside it", () => {
  const { bundle, clusters } = configurationOf(withService({}));
  expect(clusters).toEqual({ authz: "celgate_authz" });
  expect(configurationOf(withService({ url: undefined, cluster: "outbound|80||authz" }))).toEqual({
    bundle,
    clusters: { authz: "outbound|80||authz" },
  });
  expect(new Simulator().configure(JSON.stringify({ bundle }))).toContain(
    'the bundle calls a cluster that "clusters" does not name: authz',
  );
});
