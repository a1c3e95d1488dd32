// etcd and a real API server on loopback. There is no kubelet, so nothing runs in a pod.
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { Agent, fetch } from "undici";
import { afterAll, expect, vi } from "vitest";
import { claimPort } from "../../src/local/envoy-process.js";
import { certificate } from "./files.js";
import { optionalProgram } from "./programs.js";

const PACKAGES = [
  "kubernetes-server=1.34.3",
  "kubernetes-client=1.34.3",
  "etcd=3.4.16",
  "kubernetes-helm=4.2.0",
];
const PREFIX = join(
  process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"),
  "celgate/kubernetes-1.34.3",
);
const ADMIN_TOKEN = "admin";

export const kubernetesProgram = (name) => join(PREFIX, "bin", name);

/** Installs the programs from conda-forge, once. False if that takes a micromamba which is not there. */
export function hasKubernetes() {
  if (existsSync(join(PREFIX, "conda-meta/history")) && existsSync(kubernetesProgram("helm")))
    return true;
  const micromamba = optionalProgram("micromamba");
  if (micromamba)
    execFileSync(micromamba, ["create", "-qy", "-p", PREFIX, "-c", "conda-forge", ...PACKAGES]);
  return Boolean(micromamba);
}

/** A process that keeps the end of its output. */
export function daemon(path, args, options) {
  // No `afterAll` runs if every test of a file is skipped. So a shell kills it once its stdin closes.
  const guard = 'exec 3<&0; "$@" & (read _ <&3; kill -9 $!) >/dev/null 2>&1 & wait';
  const child = spawn("/bin/sh", ["-c", guard, "sh", path, ...args], options);
  const closed = once(child, "close");
  const running = {
    log: "",
    stop: () => {
      child.stdin.end();
      return closed;
    },
  };
  for (const stream of [child.stdout, child.stderr])
    stream.on("data", (text) => {
      running.log = (running.log + text).slice(-20_000);
    });
  return running;
}

const flags = (values) => Object.entries(values).map(([name, value]) => `--${name}=${value}`);

export async function startCluster(files) {
  const daemons = [];
  afterAll(() => Promise.all(daemons.map((one) => one.stop())));
  const start = (name, values) => {
    daemons.push(daemon(kubernetesProgram(name), flags(values)));
    return daemons.at(-1);
  };
  const [client, peer] = [await claimPort(0), await claimPort(0)].map(
    (port) => `http://127.0.0.1:${port}`,
  );
  start("etcd", {
    "data-dir": files.path("etcd"),
    "listen-client-urls": client,
    "advertise-client-urls": client,
    "listen-peer-urls": peer,
  });
  const authority = certificate(files, "cluster-ca");
  const serving = certificate(files, "apiserver", { issuer: authority, altNames: "IP:127.0.0.1" });
  const port = await claimPort(0);
  const server = `https://127.0.0.1:${port}`;
  const dispatcher = new Agent({ connect: { ca: readFileSync(authority.cert) } });

  /** Gives the reply's JSON, or undefined for a 404. */
  const send = async (path, { method, body, type = "application/json" } = {}) => {
    const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, "content-type": type };
    const reply = await fetch(server + path, {
      method,
      headers,
      dispatcher,
      body: body && JSON.stringify(body),
    });
    const text = await reply.text();
    if (reply.status === 404 && !body) return undefined;
    if (!reply.ok) throw new Error(text);
    return text.startsWith("{") ? JSON.parse(text) : text;
  };
  const startApiServer = async () => {
    const running = start("kube-apiserver", {
      "etcd-servers": client,
      "bind-address": "127.0.0.1",
      "advertise-address": "127.0.0.1",
      "endpoint-reconciler-type": "none",
      "secure-port": port,
      "tls-cert-file": serving.cert,
      "tls-private-key-file": serving.key,
      "token-auth-file": files.write("tokens.csv", `${ADMIN_TOKEN},admin,1,system:masters\n`),
      "authorization-mode": "RBAC",
      "disable-admission-plugins": "ServiceAccount",
      "service-account-issuer": server,
      "service-account-key-file": serving.cert,
      "service-account-signing-key-file": serving.key,
      "service-cluster-ip-range": "10.96.0.0/16",
    });
    const isReady = async () => expect(await send("/readyz").catch(() => running.log)).toBe("ok");
    await vi.waitFor(isReady, { timeout: 90_000, interval: 250 });
    return running;
  };
  let apiServer = await startApiServer();

  const kubeconfigFor = (name, token) =>
    files.write(
      `${name}.kubeconfig`,
      JSON.stringify({
        apiVersion: "v1",
        kind: "Config",
        clusters: [{ name, cluster: { server, "certificate-authority": authority.cert } }],
        users: [{ name, user: { token } }],
        contexts: [{ name, context: { cluster: name, user: name } }],
        "current-context": name,
      }),
    );
  const kubeconfig = kubeconfigFor("admin", ADMIN_TOKEN);
  const tool =
    (name) =>
    async (...args) => {
      const env = { KUBECONFIG: kubeconfig, HOME: files.folder };
      return (await promisify(execFile)(kubernetesProgram(name), args, { env })).stdout;
    };
  const kubectl = tool("kubectl");
  return {
    send,
    kubeconfig,
    kubectl,
    helm: tool("helm"),
    /** Takes objects, or YAML. */
    apply: (objects, ...more) => {
      const text =
        typeof objects === "string"
          ? objects
          : JSON.stringify({ apiVersion: "v1", kind: "List", items: [objects].flat() });
      return kubectl(
        "apply",
        "--server-side",
        "--force-conflicts",
        "-f",
        files.write("applied.yaml", text),
        ...more,
      );
    },
    kubeconfigOf: async (namespace, account) =>
      kubeconfigFor(account, (await kubectl("create", "token", account, "-n", namespace)).trim()),
    /** `meanwhile` runs while it is down. */
    restartApiServer: async (meanwhile) => {
      await apiServer.stop();
      await meanwhile();
      apiServer = await startApiServer();
    },
    startGarbageCollector: () =>
      start("kube-controller-manager", {
        kubeconfig,
        controllers: "garbagecollector",
        "leader-elect": false,
        "secure-port": 0,
      }),
  };
}
