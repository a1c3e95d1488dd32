// How fast the controller is, against a real API server. It prints the figures of docs/performance.md.
import { expect, onTestFinished, test } from "vitest";
import { ISTIO_KINDS, POD, pathOf } from "../../src/controller/kubernetes/kinds.js";
import {
  installChart,
  looseDefinition,
  policyPath,
  putPolicy,
  reasonsOf,
} from "../support/controller.js";
import { scratch } from "../support/files.js";
import { hasKubernetes, startCluster } from "../support/kubernetes.js";

const POLICIES = 1000;
const EDITS = 20;
const PROGRAMMED = "Accepted Programmed";
const files = scratch();
const cluster = hasKubernetes() && (await startCluster(files));
const specOf = (serial) => ({
  selector: {},
  policy: {
    rules: Array.from({ length: 10 }, (_, i) => ({
      match: `GET /${serial}/${i}/{id}`,
      action: "allow",
    })),
  },
});

async function milliseconds(isDone, interval) {
  const start = performance.now();
  await expect.poll(isDone, { timeout: 300_000, interval }).toBe(true);
  return Math.round(performance.now() - start);
}

test.runIf(cluster)(
  "the controller settles many policies, and then single edits",
  async () => {
    await cluster.apply(ISTIO_KINDS.map(looseDefinition));
    const launch = await installChart(cluster, "celgate");
    const metadata = { name: "app", annotations: { "sidecar.istio.io/status": "{}" } };
    const body = { metadata, spec: { containers: [{ name: "app", image: "app" }] } };
    await cluster.send(pathOf(POD, { namespace: "default" }), { method: "POST", body });
    for (let i = 0; i < POLICIES; i++) await putPolicy(cluster, "default", `p${i}`, specOf(i));
    const launched = performance.now();
    const controller = await launch();
    onTestFinished(() => controller.stop());
    await milliseconds(
      async () =>
        (await controller.page("/metrics")).includes(`{reason="Programmed"} ${POLICIES}\n`),
      500,
    );
    const all = Math.round(performance.now() - launched);
    const edits = [];
    for (let i = 0; i < EDITS; i++) {
      await putPolicy(cluster, "default", `p${i}`, specOf(POLICIES + i));
      edits.push(
        await milliseconds(
          async () => reasonsOf(await cluster.send(policyPath("default", `p${i}`))) === PROGRAMMED,
          5,
        ),
      );
    }
    edits.sort((a, b) => a - b);
    const [, resident] = /^process_resident_memory_bytes (\d+)/m.exec(
      await controller.page("/metrics"),
    );
    console.log(
      `${POLICIES} policies: ${all} ms, ${resident >> 20} MiB. An edit: median ${edits[EDITS / 2]} ms, most ${edits.at(-1)} ms.`,
    );
  },
  600_000,
);
