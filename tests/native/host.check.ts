// What only the native host has: its command line, its metrics, and the Envoys that it refuses.
import { expect, onTestFinished, test } from "vitest";
import { claimPort, EnvoyProcess } from "../../src/local/envoy-process.js";
import { OLDEST_ENVOY } from "../../src/local/find-envoy.js";
import { cli } from "../support/cli.js";
import { curl } from "../support/curl.js";
import { envoyOf } from "../support/envoy.js";

const POLICY = "examples/quickstart/policy.yaml";

async function start(host, program = process.env.ENVOY_BIN, onLog = undefined) {
  const [port, admin] = [await claimPort(0), await claimPort(0)];
  const flags = ["--address", "127.0.0.1", "--port", `${port}`, "--admin-port", `${admin}`];
  const { stdout } = await cli(["render", "envoy", POLICY, "--json", "--host", host, ...flags]);
  const envoy = await EnvoyProcess.start({
    command: [program],
    config: JSON.parse(stdout),
    port,
    workers: 2,
    onLog,
  });
  onTestFinished(() => envoy.stop());
  return { url: `http://127.0.0.1:${port}`, admin: `http://127.0.0.1:${admin}` };
}

test.each(["wasm", "native"])(
  "the bootstrap for %s decides, and counts under the same names",
  async (host) => {
    const { url, admin } = await start(host);
    expect([(await curl(url, "/")).status, (await curl(url, "/admin")).status]).toEqual([200, 403]);
    const counts = async () =>
      (await curl(admin, "/stats/prometheus")).body
        .split("\n")
        .filter((line) => /^celgate_requests.* [1-9]/.test(line))
        .sort();
    await expect
      .poll(counts, { timeout: 5000 })
      .toEqual([
        'celgate_requests_total{outcome="allowed",rule="read-only"} 1',
        'celgate_requests_total{outcome="denied",rule="admin-from-office-only"} 1',
      ]);
  },
);

test("an old Envoy does not start with the library", async () => {
  await expect(start("native", await envoyOf(OLDEST_ENVOY))).rejects.toThrow("Envoy did not start");
});

test("`run` says that an old Envoy will not do", async () => {
  const env = { ENVOY_BIN: await envoyOf(OLDEST_ENVOY) };
  const { code, stderr } = await cli(["run", POLICY, "--port", "0", "--host", "native"], { env });
  expect([code, stderr]).toEqual([
    1,
    expect.stringContaining("older than 1.40.0, which --host native needs"),
  ]);
});
