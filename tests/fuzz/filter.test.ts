// Damaged input to what the filter parses: no trap, no hang, no wrong allow.

import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { loadSync } from "@grpc/proto-loader";
import { expect, test } from "vitest";
import { HEADER_BYTES } from "../../assembly/format/bundle.js";
import { encodeBundle, seal } from "../../src/bundle/bundle.js";
import { toBase64 } from "../../src/bytes/encodings.js";
import { entry, message, struct, valuesOf } from "../../src/simulator/protobuf.js";
import { behind, configurationOf, deny, get, policyOf } from "../support/policy.js";
import { encode, hmacToken, ISSUER, signer } from "../support/tokens.js";
import { bothBuilds, fuzz, mutated, NOW, running } from "./support.js";

const JSON_WORDS = [
  "{",
  "}",
  "[",
  "]",
  '"',
  ",",
  ":",
  "\\",
  "\\u0000",
  "\\ud800",
  "\\u0061",
  "null",
  "true",
  "-",
  "1e999",
  "0.5",
  " ",
  '"exp":1,',
  '"sub":"eve",',
  '"aud":[],',
];
const SECRET = "s".repeat(32);
const CLAIMS = JSON.stringify({
  iss: ISSUER,
  aud: ["other", "shop"],
  sub: "alice",
  exp: Math.floor(NOW / 1000) + 600,
  more: { a: [1.5, null, "é\n"] },
});

const bearing = (token) => get("/", [["authorization", `Bearer ${token}`]]);
const guardedBy = (filter, rule) => configurationOf(behind(filter, rule));

const hmacFilter = () =>
  running(
    guardedBy(
      { jwt: { issuer: ISSUER, audience: "shop", hmacKey: { env: "KEY" } } },
      { require: 'auth.subject == "alice"' },
    ),
    { KEY: SECRET },
  );

const fixture = (name) => readFileSync(`tests/fixtures/${name}`, "utf8");
const { token: storedToken } = JSON.parse(fixture("filters-v1-token.json"));
const searching = Array.from({ length: 12 }, (_, i) =>
  deny(`request.path.contains("word${i}") && request.method in ["GET"]`),
);

test.each([
  [
    "rules",
    fixture("bundle-v1.yaml"),
    ["/constants", "/functions", "/forms", "/office/7", "/nfa", "/%68idden"].map((path) =>
      get(path, [["x-n", "7"]]),
    ),
  ],
  ["substrings", { default: "allow", rules: searching }, [get("/word1word11word1"), get("/wor")]],
  [
    "filters",
    fixture("filters-v1.yaml"),
    [
      get("/services"),
      get("/credentials", [["ingress-authorization", `Bearer ${storedToken}`]]),
      get("/credentials", [["x-api-key", "stored"]]),
      get("/templates", [["authorization", `Bearer ${storedToken}`]]),
    ],
  ],
  [
    "a login and a shadow",
    fixture("login-v1.yaml"),
    [get("/open"), get("/", [["cookie", "celgate_sso=a"]])],
  ],
  [
    "callers, patterns and computed replies",
    fixture("language-v1.yaml"),
    [
      get("/ROBOTS/ci/a", [["x-api-key", "stored"]]),
      get("/jobs", [["x-api-key", "stored"]]),
      get("/mesh"),
      get("/<", [["x-forwarded-for", "192.0.2.7, 10.0.0.1"]]),
    ].map((request) => ({
      ...request,
      properties: { "source.address": Buffer.from("127.0.0.1:1") },
    })),
  ],
  [
    "every setting",
    fixture("settings-v1.yaml"),
    ["/whole", "/flow?key=stored", "/status", "/nested", "/password"].map((path) =>
      get(path, [["authorization", "a"]]),
    ),
  ],
])(
  "a bundle of %s with a right checksum and wrong content is rejected, or runs",
  (_, source, requests) => {
    const { clusters } = configurationOf(source);
    const filter = bothBuilds({ STORED_KEY: SECRET });
    fuzz(mutated([encodeBundle(policyOf(source)).subarray(HEADER_BYTES)]), 3000, (body) => {
      const rejection = filter.configure({ bundle: toBase64(seal(body)), clusters });
      if (rejection)
        expect(rejection).toMatch(
          /^celgate rejected its configuration: the (bundle|VM's environment)/,
        );
      else for (const request of requests) filter.send(request);
      return !rejection;
    });
  },
);

test("the JSON around the bundle", () => {
  const filter = bothBuilds();
  const text = JSON.stringify(guardedBy({ external: { url: "http://127.0.0.1:1" } }));
  // Hardly any edit of the bundle itself is accepted, so one seed has room beside it.
  const roomy = JSON.stringify({ ...JSON.parse(text), more: [text.slice(0, 60), { a: 1.5 }] });
  fuzz(mutated([text, roomy], JSON_WORDS), 1500, (bytes) => {
    const rejection = filter.configure(String(bytes));
    if (!rejection) expect(filter.send(get("/")).allowed).toBe(false);
    return !rejection;
  });
});

test("signed claims pass only if JavaScript reads them as valid", () => {
  const filter = hmacFilter();
  fuzz(mutated([CLAIMS], JSON_WORDS), 3000, (payload) => {
    const { allowed } = filter.send(bearing(hmacToken(SECRET, '{"alg":"HS256"}', payload)));
    if (!allowed) return false;
    const { iss, aud, sub, exp } = JSON.parse(String(payload));
    expect([iss, [aud].flat().includes("shop"), sub, exp > NOW / 1000]).toEqual([
      ISSUER,
      true,
      "alice",
      true,
    ]);
    return true;
  });
});

test("a signed header passes only if JavaScript reads it as HS256", () => {
  const filter = hmacFilter();
  fuzz(
    mutated(
      ['{"typ":"JWT","alg":"HS256","x":[1]}'],
      [...JSON_WORDS, '"alg":"none",', '"crit":["x"],'],
    ),
    1500,
    (header) => {
      const { allowed } = filter.send(bearing(hmacToken(SECRET, header, CLAIMS)));
      if (!allowed) return false;
      const { alg, crit } = JSON.parse(String(header));
      expect([alg, crit]).toEqual(["HS256", undefined]);
      return true;
    },
  );
});

test("a token passes only as it was signed", () => {
  const filter = hmacFilter();
  const token = hmacToken(SECRET, '{"alg":"HS256"}', CLAIMS);
  fuzz(
    mutated([token], [".", "=", " ", ",", "-", "_", "A", "e", encode({ alg: "none" })]),
    3000,
    (bytes) => {
      const { allowed } = filter.send(bearing(bytes.toString("latin1")));
      if (allowed) expect(String(bytes).trim()).toBe(token);
      return allowed;
    },
  );
});

test("a damaged JWKS admits no stranger's token", async () => {
  const [rsa, ec, stranger] = [signer("RS256", "a"), signer("ES256", "b"), signer("ES256", "b")];
  const [good, forged] = [await ec.sign(), await stranger.sign()];
  const configuration = guardedBy({
    jwt: { issuer: ISSUER, audience: "shop", jwksURI: "http://127.0.0.1:1" },
  });
  const filter = bothBuilds();
  fuzz(mutated([JSON.stringify({ keys: [rsa.jwk, ec.jwk] })], JSON_WORDS), 500, (body) => {
    const around = { http: () => ({ headers: [[":status", "200"]], body }) };
    filter.configure(configuration);
    expect(filter.send(bearing(forged), around).allowed).toBe(false);
    return filter.send(bearing(good), around).allowed;
  });
});

const NESTED = struct({ plan: "gold", list: [1, [true, null], { a: "é" }] });

test("a CheckResponse allows only if other libraries can read it, and find its status OK", () => {
  const { Check } = loadSync("schema/ext_authz.proto")["envoy.service.auth.v3.Authorization"];
  const header = message([1, entry("x-user", "alice")]);
  const replies = [
    message(
      [1, message()],
      [3, message([2, header], [5, "x-old"], [6, header], [7, entry("a", "b")])],
      [4, NESTED],
    ),
    message(
      [1, message([1, 7], [2, "no"])],
      [2, message([1, message([1, 403])], [2, header], [3, "body"])],
    ),
  ];
  // protobufjs ignores wire types, and so fails on fields that protobuf says to skip. It gets only the status.
  const codeOf = (reply) => {
    const statuses = message(...valuesOf(reply, 1).map((status) => [1, status]));
    return Check.responseDeserialize(Buffer.from(statuses)).status?.code ?? 0;
  };
  const filter = running(guardedBy({ external: { url: "http://127.0.0.1:1", protocol: "grpc" } }));
  fuzz(mutated(replies), 4000, (reply) => {
    const { allowed } = filter.send(get("/?a=1"), { grpc: () => reply });
    if (allowed) expect(codeOf(reply)).toBe(0);
    return allowed;
  });
});

test("metadata gives no value that its bytes lack", () => {
  const expr =
    'metadata.filter_metadata.ns.plan == "gold" && metadata.filter_metadata.ns == metadata.ns';
  const filter = running(configurationOf({ rules: [{ expr, action: "allow" }] }));
  fuzz(mutated([message([1, message([1, "ns"], [2, NESTED])])]), 3000, (metadata) => {
    const { allowed } = filter.send(get("/", [], { metadata }));
    if (allowed) expect(String(metadata)).toMatch(/plan.*gold|gold.*plan/s);
    return allowed;
  });
});

test("no server reads an allowed path as a denied one", () => {
  const decode = (path) =>
    path.replace(/%([0-9a-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  const turn = (path) => path.replaceAll("\\", "/");
  const strip = (path) => path.replace(/;[^/]*/g, "");
  const servers = [[], [decode], [decode, turn], [strip, decode], [turn, strip, decode]];
  const filter = running(
    configurationOf({ default: "allow", rules: [deny('request.url_path.startsWith("/admin/")')] }),
  );
  const seeds = [
    "/admin/users",
    "/a/admin/x?q=1",
    "/a-long-public-folder/of/files/admin/x",
    "/%61dmin;v/x",
  ];
  const words = [
    "/",
    "//",
    "\\",
    ".",
    "..",
    "/../",
    ";",
    "?",
    "#",
    "%",
    "%2e",
    "%2F",
    "%5c",
    "%3b",
    "%25",
    "%00",
    "%c0%af",
  ];
  fuzz(mutated(seeds, words), 4000, (bytes) => {
    const target = bytes.toString("latin1");
    const { allowed } = filter.send(get(target));
    for (const steps of allowed ? servers : [])
      expect(
        posix.normalize(steps.reduce((path, step) => step(path), target.split("?")[0])),
      ).not.toMatch(/^\/admin\//);
    return allowed;
  });
});
