import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { bearer, now } from "../../support/tokens.js";
import { answer, authOf, digestOf, ec, rsa, send } from "./setup.js";

describe("the answers follow RFC 6750", () => {
  const challenge = async (...args) => {
    const { status, headers } = await send(...args);
    return `${status} ${headers["www-authenticate"]}`;
  };

  test.each([
    ["/inline", [], '401 Bearer realm="celgate"'],
    ["/inline", ["authorization: Basic YTpi"], '401 Bearer realm="celgate"'],
    ["/lenient", [], '401 Bearer realm="my \\"shop\\""'],
    [
      "/inline",
      ["authorization: Bearer"],
      `400 Bearer realm="celgate", error="invalid_request", error_description="the request's credentials are malformed"`,
    ],
    [
      "/inline",
      ["authorization: Bearer a b"],
      `400 Bearer realm="celgate", error="invalid_request", error_description="the request's credentials are malformed"`,
    ],
    [
      "/inline",
      ["authorization: Bearer a.b"],
      '401 Bearer realm="celgate", error="invalid_token", error_description="the token is malformed"',
    ],
  ])("%s %j", async (target, headers, expected) => {
    expect(await challenge(target, ...headers)).toBe(expected);
  });

  test("a cached token still needs its scopes, its time and its own filter", async () => {
    const exp = now() + 3;
    const token = bearer(rsa.sign({ scope: "orders:read", exp }));
    expect(await answer("/inline", token)).toBe("200");
    expect(await challenge("/scoped", token)).toMatch(
      /^403 .*error="insufficient_scope".*, scope="orders:read orders:write"$/,
    );
    expect(await answer("/elsewhere", token)).toBe("401 the token's audience is not accepted");
    await sleep(exp * 1000 - Date.now() + 20);
    expect(await answer("/inline", token)).toBe("401 the token has expired");
  });
});

test("the token comes from a header, a cookie or the query, and two different ones get 400", async () => {
  const [token, other] = await Promise.all([rsa.sign(), ec.sign()]);
  const cases = [
    [200, "/inline", `authorization: bEARER  ${token}`],
    [200, "/header", `x-token: jwt ${token}`],
    [401, "/header", `authorization: Bearer ${token}`],
    [400, "/header", `x-token: JWT ${token}`, `x-token: JWT ${other}`],
    [200, "/cookie", `cookie: a=1; session=${token}`],
    [400, "/cookie", `cookie: session=${token}; session=${other}`],
    [200, `/query?a&access_token=${token}`],
    [400, `/query?access_token=${token}&access%5Ftoken=${other}`],
  ];
  expect(await Promise.all(cases.map(async ([, ...args]) => (await send(...args)).status))).toEqual(
    cases.map(([status]) => status),
  );
});

test("the answer to a credential in the URL is for no shared cache", async () => {
  const token = await rsa.sign();
  const replies = await Promise.all([
    send(`/query?access_token=${token}`),
    send("/query-keys?key=a%26b"),
    send("/inline", `authorization: Bearer ${token}`),
  ]);
  expect(replies.map(({ status, headers }) => [status, headers["cache-control"]])).toEqual([
    [200, "private"],
    [200, "private"],
    [200, undefined],
  ]);
});

describe("an API key", () => {
  test("gives its name, scopes and claims", async () => {
    expect((await send("/scoped", "X-API-Key: acme-key")).upstream.headers).toMatchObject({
      "x-auth": "[keys, acme, [orders:read], []]",
      "x-claims": "{x-tier: 2}",
    });
    expect(await authOf("/query-keys?key=a%26b")).toBe("[query-keys, acme, [], []]");
  });

  test.each([
    ["/keys", [`x-api-key: ${"k".repeat(119)}`], 200],
    ["/keys", [], 401],
    ["/keys", ["x-api-key;"], 401],
    ["/keys", ["x-api-key: acme-keY"], 401],
    ["/keys", [`x-api-key: ${digestOf("acme-key")}`], 401],
    ["/keys", ["x-api-key: acme-key", "x-api-key: b"], 400],
    ["/query-keys?key=a%26b&key=c", [], 400],
    ["/scoped", [`x-api-key: ${"k".repeat(119)}`], 403],
  ])("%s %j gets %i", async (target, headers, status) => {
    expect((await send(target, ...headers)).status).toBe(status);
  });

  test("owns auth if it comes first, and can be kept from the upstream", async () => {
    const { headers } = (await send("/both", "x-api-key: acme-key", bearer(rsa.sign()))).upstream;
    expect([headers["x-auth"], headers["x-api-key"]]).toEqual([
      "[keys, acme, [orders:read], []]",
      undefined,
    ]);
  });
});
