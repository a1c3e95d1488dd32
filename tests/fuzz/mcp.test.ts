// Damaged messages and damaged lists of tools, against JSON.parse. The build with bounds checks runs them.
import { expect, test } from "vitest";
import { simulated } from "../../src/simulator/request.js";
import { call, RESOURCE, rpc } from "../support/mcp.js";
import { allow, configurationOf, deny, simulate } from "../support/policy.js";
import { fuzz, mutated } from "./support.js";

const filter = simulate(
  configurationOf({
    mcp: { path: "/mcp", resource: RESOURCE },
    rules: [
      deny('mcp.tool != "" && (mcp.tool != "find" || has(mcp.arguments.all))'),
      allow("true"),
    ],
  }),
);
const WORDS = [
  ...'{}[]",:\\ A',
  "\\u0061",
  '"name":"drop",',
  '"method":"tools/call",',
  '"all":1,',
  "null",
];
const head = simulated({
  url: "/mcp",
  method: "POST",
  headers: { "content-type": "application/json" },
});

test("a body that gets in holds no call that the rules forbid", () => {
  const seeds = [
    call("find", { id: 1 }),
    call("drop"),
    [rpc("ping", { name: "drop" }), call("find", {})],
  ];
  fuzz(
    mutated(
      seeds.map((one) => JSON.stringify(one)),
      WORDS,
    ),
    5000,
    (body) => {
      const { allowed } = filter.send({ ...head, body });
      for (const { method, params } of allowed ? [JSON.parse(body)].flat() : [])
        if (method === "tools/call")
          expect([params.name, params.arguments?.all]).toEqual(["find", undefined]);
      return allowed;
    },
  );
});

test("a reply that a client can read lists no tool that the rules forbid", () => {
  const tools = [{ name: "drop" }, { a: ["]", { name: "drop" }], name: "find" }, { name: "b\\" }];
  const seeds = [
    { id: 1, result: { tools, cacheScope: "public" } },
    [{ result: {} }, { result: { tools } }],
  ];
  fuzz(
    mutated(
      seeds.map((one) => JSON.stringify(one)),
      WORDS,
    ),
    5000,
    (reply) => {
      filter.send(simulated({ url: "/mcp", json: rpc("tools/list") }));
      const { body } = filter.respond(String(reply));
      let messages;
      try {
        messages = [JSON.parse(body)].flat();
      } catch {
        return false;
      }
      const names = messages
        .flatMap(({ result }) => (Array.isArray(result?.tools) ? result.tools : []))
        .map(({ name }) => name);
      expect(names.filter((name) => name !== "find" && name !== "")).toEqual([]);
      return names.length > 0;
    },
  );
});
