// The chart, installed by Helm, and the controller as its Deployment would run it.
import { resolve } from "node:path";
import { expect, vi } from "vitest";
import { cli, start } from "./cli.js";

export const MODULE = "https://modules.example.com/celgate.wasm";
export const eventually = (read, timeout = 20_000) => expect.poll(read, { timeout });

/** A CRD that takes anything, for the kinds of other projects. */
export function looseDefinition({ apiVersion, kind, plural }) {
  const [group, name] = apiVersion.split("/");
  const schema = {
    openAPIV3Schema: { type: "object", "x-kubernetes-preserve-unknown-fields": true },
  };
  return {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: {
      name: `${plural}.${group}`,
      annotations: { "api-approved.kubernetes.io": "unapproved" },
    },
    spec: {
      group,
      scope: "Namespaced",
      names: { kind, plural },
      versions: [{ name, served: true, storage: true, schema, subresources: { status: {} } }],
    },
  };
}

/** Gives a function that starts one replica, with the Deployment's arguments and under its service account. */
export async function installChart(cluster, release, values = {}) {
  const all = { image: "celgate:test", "module.url": MODULE, ...values };
  const settings = Object.entries(all).flatMap((pair) => ["--set", pair.join("=")]);
  await cluster.helm(
    "install",
    release,
    resolve("charts/celgate"),
    "-n",
    release,
    "--create-namespace",
    ...settings,
  );
  const { spec } = (
    await cluster.send(`/apis/apps/v1/namespaces/${release}/deployments/${release}-controller`)
  ).spec.template;
  const KUBECONFIG = await cluster.kubeconfigOf(release, spec.serviceAccountName);
  return async () => {
    const args = [...spec.containers[0].args, "--address=127.0.0.1", "--admin-port=0"];
    const { child, output, done } = start(args, { env: { ...process.env, KUBECONFIG } });
    await vi.waitFor(
      () => expect(output.stdout || output.stderr).toContain("listening on"),
      20_000,
    );
    const origin = /http\S+/.exec(output.stdout)[0];
    return {
      output,
      page: async (path) => (await fetch(origin + path)).text(),
      stop: (signal = "SIGTERM") => {
        child.kill(signal);
        return done;
      },
    };
  };
}

export const policyPath = (namespace, name = "") =>
  `/apis/celgate.io/v1alpha1/namespaces/${namespace}/policies/${name}`;

/** Not strict about unknown fields, as many clients are not. */
export async function putPolicy(cluster, namespace, name, spec) {
  const known = await cluster.send(policyPath(namespace, name));
  if (known)
    return cluster.send(policyPath(namespace, name), {
      method: "PATCH",
      type: "application/json-patch+json",
      body: [{ op: "replace", path: "/spec", value: spec }],
    });
  const body = { apiVersion: "celgate.io/v1alpha1", kind: "Policy", metadata: { name }, spec };
  return cluster.send(policyPath(namespace), { method: "POST", body });
}

/** The reason of each condition that is about the object's present generation. */
export function reasonsOf({ metadata, status }) {
  const current = status?.conditions.filter(
    (one) => one.observedGeneration === metadata.generation,
  );
  return current?.map(({ reason }) => reason).join(" ");
}

export async function rendered(...args) {
  return JSON.parse((await cli(["render", ...args, "--module", MODULE, "--json"])).stdout).items;
}
