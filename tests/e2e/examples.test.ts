// Each example's cases, in a real Envoy with real services, against what `celgate test` makes of them.

import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { readTestFile } from "../../src/analysis/testing/file.js";
import { loadSources } from "../../src/inputs/load.js";
import { expandInputs, readSource } from "../../src/node/files.js";
import { typed } from "../../src/render/envoy-parts.js";
import { Evaluator } from "../../src/simulator/evaluator.js";
import {
  rekeyed,
  rekeyedFilters,
  withCredentials,
} from "../../src/simulator/stand-ins/stand-ins.js";
import { STAND_IN_ENVIRONMENT } from "../../src/simulator/stand-ins/tokens.js";
import { cli } from "../support/cli.js";
import { SHOP, startGateFor, startProvider } from "../support/login.js";
import { httpService } from "../support/services.js";

Object.assign(process.env, STAND_IN_ENVIRONMENT, { SHOP_JWT_KEY: "k".repeat(32) });

let answer;
const service = await httpService((_, response) =>
  answer.unavailable ? void response.destroy() : answer,
);
const idp = await startProvider();
afterAll(idp.close);

const local = (text) =>
  text
    .replace("127.0.0.1:3000", new URL(service.url).host)
    .replace("http://127.0.0.1:10003", idp.issuer)
    .replaceAll("http://localhost:10000", SHOP);

const settingMetadata = (namespaces = {}) =>
  Object.entries(namespaces).map(([metadata_namespace, value]) => ({
    name: metadata_namespace,
    typed_config: typed("envoy.extensions.filters.http.set_metadata.v3.Config", {
      metadata: [{ metadata_namespace, value }],
    }),
  }));

test("`celgate test` passes them all, and they reach every rule", async () => {
  expect(await cli(["test", "examples", "--strict"])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^\d+ passed, 0 failed\n$/),
  });
});

/** As a waypoint's tunnel gives it. */
const settingPeer = (inline_string) => ({
  name: "peer",
  typed_config: typed("envoy.extensions.filters.http.set_filter_state.v3.Config", {
    on_request_headers: [
      {
        object_key: "io.istio.peer_principal",
        factory_key: "envoy.string",
        format_string: { text_format_source: { inline_string } },
      },
    ],
  }),
});

describe.each(expandInputs(["examples"], true))("%s", (path) => {
  const { inputs, data, cases } = readTestFile(readSource(path), []);
  const file = readSource(inputs[0]);
  const text = local(file.text).replace("    external:\n", "$&      timeout: 5s\n");
  const { policy } = loadSources([{ ...file, text }], { dataFiles: data.map(readSource) });
  const evaluator = new Evaluator(policy);
  // With the simulator's key, no filter fetches an issuer's.
  const tokenFilters = evaluator.filters.filter(({ type }) => type === "jwt");
  const offline = Object.fromEntries(tokenFilters.map(({ name }) => [name, { claims: {} }]));

  // Envoy's clock cannot be set, so both decide for the present.
  test.each(cases)(
    "$name",
    async ({ request: { time: _, ...written }, filters: { sso, ...others }, expect: expected }) => {
      const request = withCredentials(
        { ...written, url: local(written.url) },
        evaluator.filters,
        others,
      );
      const { decision } = evaluator.evaluate(request, { ...others, sso });
      const copies = rekeyedFilters(evaluator.filters, { ...offline, ...others });
      const gate = await startGateFor(rekeyed(policy, copies), {
        before: [
          ...settingMetadata(request.metadata),
          ...(request.tls ? [settingPeer(request.tls.uriSAN)] : []),
        ],
        manager: { use_remote_address: false },
      });
      onTestFinished(gate.stop);
      answer = Object.values(others)[0];
      const browser = gate.browser();
      if (sso) await browser.visit(`${SHOP}/orders`, { user: sso.claims.sub });
      const hops = [request.headers?.["x-forwarded-for"] ?? [], request.source ?? "127.0.0.1"];
      const reply = await browser.send(SHOP, {
        target: request.url.replace(SHOP, ""),
        method: request.method,
        json: request.json,
        headers: { ...request.headers, "x-forwarded-for": hops.flat().join(", ") },
      });
      expect(reply.status).toBe(decision.status ?? 200);
      if (!decision.allowed)
        expect(reply.headers["x-test-details"]).toMatch(
          `celgate_${decision.reason}${decision.rule ? `{${decision.rule}` : ""}`,
        );
      const seen = decision.allowed ? reply.upstream.headers : reply.headers;
      for (const header of Object.keys(expected.headers ?? {}))
        expect(seen[header]).toBe(decision.headers[header]);
      expect(reply.headers).toMatchObject(decision.responseHeaders ?? {});
      if (expected.body) expect(reply.body).toBe(decision.body);
    },
  );
});
