// A module that traps, in a real Envoy. sanitize.ts builds it.
import { expect, onTestFinished, test } from "vitest";
import { crowd } from "../support/crowd.js";
import { deployed, startEnvoy, useEnvoy } from "../support/envoy.js";
import { allow } from "../support/policy.js";
import { httpService } from "../support/services.js";

let asked = 0;
const hanging = await httpService(() => {
  asked++;
  return new Promise(() => {});
});
const POLICY = {
  filters: { hanging: { external: { url: hanging.url, timeout: "30s" } } },
  rules: [
    { expr: 'request.url_path == "/wait"', filters: ["hanging"] },
    allow('request.url_path != "/secret"'),
  ],
};
const proxy = useEnvoy(() => ({ listeners: { main: deployed(POLICY) } }));
const FAILED = { status: 503, details: "celgate_module_failed" };

test.each([
  ["unreachable", "Unreachable"],
  ["read", "Out-of-bounds"],
  ["write", "Out-of-bounds"],
  ["copy", "Out-of-bounds"],
  ["pointer", "Out-of-bounds"],
  ["divide", "divide by zero"],
  ["stack", "stack exhausted"],
])("a trap (%s) refuses its request, and the next ones are decided", async (kind, words) => {
  proxy.envoy.log.length = 0;
  expect(await proxy.send("main", `/trap/${kind}`)).toMatchObject(FAILED);
  expect((await proxy.send("main", "/")).status).toBe(200);
  expect((await proxy.send("main", "/secret")).status).toBe(403);
  await expect.poll(() => proxy.envoy.log.join("\n")).toContain(words);
});

test("a request that waits is refused at once when another one traps", async () => {
  const waiting = proxy.send("main", "/wait");
  await expect.poll(() => asked).toBe(1);
  await proxy.send("main", "/trap/read");
  expect(await waiting).toMatchObject(FAILED);
});

test("a flood of traps lets nothing in, and leaves Envoy serving", async () => {
  expect(await crowd(proxy.ports.main, 200, { ":path": "/trap/write" })).toEqual({ 503: 200 });
  expect(await crowd(proxy.ports.main, 200, { ":path": "/" })).toEqual({ 200: 200 });
});

test("a fault that is not the module's still gets Envoy's own report", async () => {
  const own = await startEnvoy({ listeners: { main: deployed(POLICY) } });
  onTestFinished(own.stop);
  process.kill(own.envoy.pid, "SIGSEGV");
  await own.envoy.exited;
  expect(own.envoy.log.join("\n")).toContain("Caught Segmentation fault");
});
