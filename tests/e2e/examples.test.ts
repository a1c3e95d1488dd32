// Each example's cases, in a real Envoy with real services, against what `celgate test` makes of them.

import { readdirSync, readFileSync } from "node:fs";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { readTestFile } from "../../src/analysis/testing/file.js";
import { readSource } from "../../src/node/files.js";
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
import { policyOf } from "../support/policy.js";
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

describe.each(readdirSync("examples"))("examples/%s", (name) => {
  const { inputs, cases } = readTestFile(readSource(`examples/${name}/policy.test.yaml`), []);
  const policy = policyOf(
    local(readFileSync(inputs[0], "utf8")).replace("    external:\n", "$&      timeout: 5s\n"),
  );
  const evaluator = new Evaluator(policy);

  test.each(cases)(
    "$name",
    async ({ request: written, filters: { sso, ...others }, expect: expected }) => {
      const request = withCredentials(
        { ...written, url: local(written.url) },
        evaluator.filters,
        others,
      );
      const { decision } = evaluator.evaluate(request, { ...others, sso });
      const gate = await startGateFor(rekeyed(policy, rekeyedFilters(evaluator.filters, others)), {
        before: settingMetadata(request.metadata),
        manager: { use_remote_address: false },
      });
      onTestFinished(gate.stop);
      answer = Object.values(others)[0];
      const browser = gate.browser();
      if (sso) await browser.visit(`${SHOP}/orders`, { user: sso.claims.sub });
      const headers = { ...request.headers, "x-forwarded-for": request.source ?? "127.0.0.1" };
      const reply = await browser.send(SHOP, {
        target: request.url.replace(SHOP, ""),
        method: request.method,
        headers,
      });
      expect(reply.status).toBe(decision.status ?? 200);
      if (!decision.allowed)
        expect(reply.headers["x-test-details"]).toMatch(
          `celgate_${decision.reason}${decision.rule ? `{${decision.rule}` : ""}`,
        );
      for (const header of Object.keys(expected.headers ?? {}))
        expect(reply.upstream.headers[header]).toBe(decision.headers[header]);
    },
  );
});
