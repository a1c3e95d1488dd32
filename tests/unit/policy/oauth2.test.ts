import { expect, test } from "vitest";
import { documents, resource } from "../../support/manifests.js";
import { brief, configurationOf, diagnose } from "../../support/policy.js";

const sso = {
  issuer: "https://id",
  clientID: "shop",
  clientSecret: { env: "S" },
  origins: ["https://shop"],
};
const native = (settings, use = "sso") => ({
  filters: { sso: { oauth2: { ...sso, ...settings } } },
  rules: [{ expr: true, filters: [use] }],
});
const manifests = (settings, args) =>
  documents(
    resource("Filter", "sso", {
      OAuth2: {
        authorizationURL: "https://id",
        clientID: "shop",
        secret: "hunter2",
        protectedOrigins: [{ origin: "https://shop" }],
        ...settings,
      },
    }),
    resource("FilterPolicy", "all", { rules: [{ filters: [{ name: "sso", arguments: args }] }] }),
  );

test("the wording of mistakes in the native form", () => {
  const cases = [
    { issuer: "http://id" },
    { issuer: "https://id/.well-known/openid-configuration" },
    { clientSecret: "hunter2" },
    { clientSecret: undefined, pkce: false },
    { origins: ["https://shop/app"] },
    { origins: ["https://*.shop"] },
    { origins: ["http://shop"] },
    { authorizationParameters: { state: "x" } },
    { callbackPath: "/a", logoutPath: "/a" },
    { lease: "1h" },
  ];
  expect(cases.map((one) => brief(native(one))).join("\n")).toMatchInlineSnapshot(`
    "«"http://id"» over plain HTTP, whoever is on the way can read the client's secret and log in as anyone / use https://, or accept that with \`allowHTTP: true\`
    «"https://id/.well-known/openid-configuration"» this must be the issuer alone / celgate adds /.well-known/openid-configuration
    «» \`clientSecret\` must say where the secret is; the secret itself cannot be embedded / write \`{env: NAME}\` or \`{file: PATH}\`
    «false» a client without a \`clientSecret\` needs PKCE
    «"https://shop/app"» an entry of \`origins\` must be http:// or https://, a host and maybe a port, with no path
    «"https://*.shop"» an origin cannot hold \`*\` / use \`includeSubdomains\`
    «"http://shop"» over plain HTTP, whoever is on the way can take a session
    «"x"» \`state\` is set by celgate, and cannot be given
    «{"issuer":"https://id","clientID":"shop","clientSe» the path /a is taken by the OAuth2 filter at policy.yaml:1:29 / each login needs its own cookies and endpoints
    «"1h"» \`lease\` must be at most 5m"
  `);
});

test("the wording of mistakes in Ambassador's form", () => {
  const cases = [
    [{ protectedOrigins: [] }],
    [{ secretName: "other" }],
    [{ secret: undefined, secretName: "missing" }],
    [{ accessTokenJWTFilter: { name: "sso" } }],
    [{ grantType: "ClientCredentials" }],
    [{ stateTTL: "5m" }],
    [{}, { insteadOfRedirect: { httpStatusCode: 401, filters: [{ name: "sso" }] } }],
    [{}, { sameSite: "sometimes" }],
  ];
  expect(cases.map((one) => brief(manifests(...one))).join("\n")).toMatchInlineSnapshot(`
    "«shop» the AuthorizationCode grant needs \`protectedOrigins\`
    «sso» Filter sso.default is rejected
    «other» the client's secret is given twice: inline, and by this reference
    «sso» Filter sso.default is rejected
    «missing» there is no Secret missing.default / add its manifest to the inputs
    «sso» Filter sso.default is rejected
    «sso» Filter sso.default is of type \`oauth2\`, and must be \`jwt\`
    «sso» Filter sso.default is rejected
    «» \`secret\` has no effect with the grant type ClientCredentials
    «clientID» \`clientID\` has no effect with the grant type ClientCredentials
    «protectedOrigins» \`protectedOrigins\` has no effect with the grant type ClientCredentials
    «5m» \`stateTTL\` has no effect, as in Ambassador
    «httpStatusCode: 401
                  filters:
           » \`insteadOfRedirect\` has a status or filters, not both
    «sometimes» \`sameSite\` must be \`lax\`, \`strict\` or \`none\`"
  `);
});

test("a client's secret is in no bundle and no diagnostic", () => {
  expect(Buffer.from(configurationOf(manifests()).bundle, "base64").includes("hunter2")).toBe(
    false,
  );
  expect(
    diagnose(manifests({ grantType: "ClientCredentials" })) +
      diagnose(native({ clientSecret: "hunter2" })),
  ).not.toContain("hunter2");
});
