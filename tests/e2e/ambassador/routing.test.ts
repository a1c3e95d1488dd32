// What a manifest leaves open must be no more than what Ambassador leaves open.
import { expect, test } from "vitest";
import { deployed, useEnvoy } from "../../support/envoy.js";
import { documents, resource } from "../../support/manifests.js";

// Nothing listens there, so each request that is checked gets 403.
const CHECK = { auth_service: "127.0.0.1:1" };

/** In Emissary's order. Each has its path, and its matchers of the query: as a Mapping's, and as Envoy's. */
const ROUTES = [
  ["/exact", true, { query_parameters: { open: "1" } }, { string_match: { exact: "1" } }],
  ["/empty", true, { query_parameters: { open: "" } }, { string_match: { exact: "" } }],
  ["/there", true, { query_parameters: { open: true } }, { present_match: true }],
  [
    "/regex",
    true,
    { regex_query_parameters: { open: "[a-z ]+" } },
    { string_match: { safe_regex: { regex: "[a-z ]+" } } },
  ],
  ["/rival", false, { query_parameters: { open: "a%20b" } }, { string_match: { exact: "a%20b" } }],
  ["/rival", true, {}],
  ["/", false, {}],
];

const proxy = useEnvoy(() => ({
  listeners: {
    mappings: deployed(
      documents(
        resource("AuthService", "auth", CHECK),
        ...ROUTES.map(([prefix, bypass_auth, fields], i) =>
          resource("Mapping", `m${i}`, { prefix, bypass_auth, ...fields }),
        ),
      ),
    ),
    router: {
      filters: [],
      host: {
        routes: ROUTES.map(([prefix, bypasses, , matcher]) => ({
          match: { prefix, query_parameters: matcher && [{ name: "open", ...matcher }] },
          direct_response: { status: bypasses ? 200 : 403 },
        })),
      },
    },
    globs: deployed(
      documents(
        resource("Filter", "auth", { External: CHECK }),
        resource("FilterPolicy", "main", {
          rules: [
            ...["/café/*", "*;jsessionid=*", "/files/a%2Fb", "/static//*", "/star/%2a"].map(
              (path) => ({
                path,
              }),
            ),
            { filters: [{ name: "auth" }] },
          ],
        }),
      ),
    ),
  },
}));

const statusOf = async (listener, target) => (await proxy.send(listener, target)).status;

test.each([
  "/exact?open=1",
  "/exact?a&open=1&b=2",
  "/exact?open=%31",
  "/exact?%6Fpen=1",
  "/exact?open=11",
  "/exact?reopen=1",
  "/exact?open=2&open=1",
  "/exact",
  "/empty?open",
  "/empty?open=",
  "/empty?open==",
  "/there?open",
  "/there?open=x",
  "/there?%6Fpen",
  "/there?opener",
  "/regex?open=ab",
  "/regex?open=a+b",
  "/regex?open=%61",
  "/rival?open=a%20b",
  "/rival?open=c",
  "/rival",
])("%s bypasses the check exactly if Envoy routes it to a Mapping that does", async (target) => {
  expect(await statusOf("mappings", target)).toBe(await statusOf("router", target));
});

test.each(["/exact?open=1&open=2", "/rival?open=c&open=a%20b"])(
  "%s is checked, as routers disagree on a repeated key",
  async (target) => {
    expect(await statusOf("mappings", target)).toBe(403);
  },
);

test.each([
  ["/caf%C3%A9/x", 200],
  ["/admin", 403],
  ["/files/a/b", 403],
  ["/static/x", 403],
  ["/star/x", 403],
])("a rule without filters opens only what its glob says: %s gets %i", async (target, status) => {
  expect(await statusOf("globs", target)).toBe(status);
});
