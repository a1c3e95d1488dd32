// Replies that are computed, a file's default replies, and headers on the upstream's response.
import { expect, test } from "vitest";
import { deployed, useEnvoy } from "../support/envoy.js";
import { allow, deny } from "../support/policy.js";
import { httpService, sha256 } from "../support/services.js";

const upstream = await httpService(() => ({
  headers: { "cache-control": "public", vary: "accept", "set-cookie": "a=1", etag: "1" },
}));
const TEXT = 'request.query_params["q"]';
const replying = (match, response) => ({ match, action: "deny", response });
const typed = (type, cel) => ({ headers: { "content-type": type }, body: { cel } });

const policy = {
  variables: { greeting: `"<b>" + ${TEXT}` },
  filters: { key: { apiKey: { keys: { ci: { sha256: sha256("secret") } } } } },
  authenticate: ["key"],
  responses: {
    unauthenticated: { body: { cel: '{"error": "sign in", "path": request.url_path}' } },
    denied: { status: 404, body: { cel: '"not for " + auth.?subject.orValue("you")' } },
  },
  rules: [
    replying("/text", { body: { cel: TEXT } }),
    replying("/json/{id}", {
      body: {
        cel: `{"q": [${TEXT}], "id": params.id, 1: [9007199254740993, 0.5, true, null, b"a", duration("1s")]}`,
      },
    }),
    replying(
      "/page",
      typed("text/html", `variables.greeting + "</b>" + "<i>%s</i>".format([${TEXT}])`),
    ),
    replying("/pieced", typed("application/problem+json", `'{"q":"' + ${TEXT} + '"}'`)),
    replying("/raw", { status: 302, headers: { location: { cel: TEXT } } }),
    replying("/login", {
      status: 302,
      headers: { location: { cel: `"/in?next=" + url.encode(${TEXT})` } },
    }),
    { match: "/plain", action: "deny" },
    { match: "/chain", filters: ["key"], responseHeaders: { "x-for": "auth.subject" } },
    allow("true", {
      match: "/files/{name}",
      responseHeaders: {
        "cache-control": '"private"',
        vary: '"origin"',
        "set-cookie": '"b=2"',
        etag: 'headers[?"x-tag"]',
        "x-name": "params.name",
      },
    }),
    deny("auth.authenticated"),
  ],
};

const proxy = useEnvoy(() => ({
  upstream: { url: new URL(upstream.url), close() {} },
  listeners: { main: deployed(policy) },
}));
const ATTACK = `<script>"'&é\\`;
const ask = (path, q = ATTACK, headers = []) =>
  proxy.send("main", `${path}?q=${encodeURIComponent(q)}`, { headers });
const valuesOf = ({ pairs }, name) =>
  pairs.filter(([own]) => own === name).map(([, value]) => value);

test("a string goes out as plain text", async () => {
  const reply = await ask("/text");
  expect([reply.status, reply.body, valuesOf(reply, "content-type")]).toEqual([
    403,
    ATTACK,
    ["text/plain"],
  ]);
  expect(reply.headers["x-content-type-options"]).toBe("nosniff");
});

test("any other value goes out as JSON", async () => {
  const reply = await ask("/json/a%20b");
  expect(valuesOf(reply, "content-type")).toEqual(["application/json"]);
  expect(JSON.parse(reply.body)).toMatchObject({ q: [ATTACK], id: "a b" });
  expect(reply.body).toContain('"1":[9007199254740993,0.5,true,null,"YQ==","1s"]');
  expect(reply.body).not.toContain("<");
});

test("a client's text is escaped for the body's type, and the author's is not", async () => {
  const safe = "&lt;script&gt;&#34;&#39;&amp;é\\";
  const page = await ask("/page");
  expect([page.body, valuesOf(page, "content-type")]).toEqual([
    `<b>${safe}</b><i>${safe}</i>`,
    ["text/html"],
  ]);
  expect(JSON.parse((await ask("/pieced")).body)).toEqual({ q: ATTACK });
});

test("a client cannot split a header", async () => {
  const text = "/a b\r\nset-cookie: evil=1";
  const raw = await ask("/raw", text);
  expect([raw.status, raw.headers.location, raw.headers["set-cookie"]]).toEqual([
    403,
    undefined,
    undefined,
  ]);
  const { status, headers } = await ask("/login", text + ATTACK);
  expect([status, new URL(headers.location, "http://a").searchParams.get("next")]).toEqual([
    302,
    text + ATTACK,
  ]);
});

test("a reply that fails is a bare refusal", async () => {
  expect(await proxy.send("main", "/text")).toMatchObject({ status: 403, body: "" });
});

test.each([
  ["/other", []],
  ["/other", ["x-api-key: guess"]],
  ["/chain", []],
])("%s with %j gets the file's 401, with the filter's challenge", async (path, headers) => {
  const reply = await ask(path, "", headers);
  expect([reply.status, JSON.parse(reply.body)]).toEqual([401, { error: "sign in", path }]);
  expect(valuesOf(reply, "www-authenticate")).toEqual(['ApiKey realm="celgate"']);
});

test("other denials get the file's reply", async () => {
  expect(await ask("/plain")).toMatchObject({ status: 404, body: "not for you" });
  expect(await ask("/other", "", ["x-api-key: secret"])).toMatchObject({
    status: 404,
    body: "not for ci",
  });
});

test("responseHeaders replace the upstream's, but for cookies and vary", async () => {
  const reply = await ask("/files/a");
  const names = ["cache-control", "vary", "set-cookie", "etag", "x-name"];
  expect(names.map((name) => valuesOf(reply, name).join().replace(" ", ""))).toEqual([
    "private",
    "accept,origin",
    "a=1,b=2",
    "1",
    "a",
  ]);
  expect((await ask("/chain", "", ["x-api-key: secret"])).headers["x-for"]).toBe("ci");
});

test("a response header that would be split denies the request", async () => {
  upstream.seen.length = 0;
  expect((await ask("/files/a%0D%0Ax:y")).details).toMatch("celgate_header_error");
  expect(upstream.seen).toEqual([]);
});
