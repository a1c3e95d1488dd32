import { once } from "node:events";
import { Cluster, Redis } from "ioredis";
import type { Logger } from "pino";
import { UserError } from "../../source/diagnostic.js";
import { describe, Outage } from "../failures.js";
import type { Keyring } from "../keyring.js";
import type { Store } from "./store.js";

const PREFIX = "celgate:";
const TIMEOUT_MS = 2000;
const RETRY_MS = 250;
const PORTS = { sentinel: 26_379, cluster: 6379 };

const RELEASE = 'if redis.call("get", KEYS[1]) == ARGV[1] then redis.call("del", KEYS[1]) end';
const REDIS_URL =
  /^redis(s?)(?:\+(sentinel|cluster))?:\/\/(?:([^:@/]*)(?::([^@/]*))?@)?([^@/?]+)(?:\/([^/?]*))?(?:\/(\d+))?$/;

/** A command is never queued or sent twice: while Redis is away, it fails at once. */
const OPTIONS = {
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  commandTimeout: TIMEOUT_MS,
  connectTimeout: TIMEOUT_MS,
};

function decoded(text: string, part: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new UserError(
      `the Redis URL's ${part} has a \`%\` that starts no escape; write it as \`%25\``,
    );
  }
}

function connect(url: string): Redis | Cluster {
  const [matched, secure, kind, user, password, hosts = "", name, db] = REDIS_URL.exec(url) ?? [];
  const addresses = hosts
    .split(",")
    .map((host) => (URL.canParse(`redis://${host}`) ? new URL(`redis://${host}`) : undefined));
  const fits =
    kind === "sentinel"
      ? name
      : kind === "cluster"
        ? !name
        : addresses.length === 1 && /^\d*$/.test(name ?? "") && !db;
  if (!matched || !fits || addresses.includes(undefined))
    throw new UserError(
      "the Redis URL must be redis://HOST[/DB], redis+sentinel://HOST,HOST/MASTER[/DB] or redis+cluster://HOST,HOST, with `rediss` for TLS",
    );
  const nodes = addresses.map((address) => ({
    host: address?.hostname.replace(/^\[|\]$/g, ""),
    port: Number(address?.port || PORTS[kind === "sentinel" ? kind : "cluster"]),
  }));
  const access = {
    ...OPTIONS,
    username: user ? decoded(user, "user") : undefined,
    password: password && decoded(password, "password"),
    tls: secure ? {} : undefined,
  };
  const retry = (): number => RETRY_MS;
  if (kind === "cluster")
    return new Cluster(nodes, {
      enableOfflineQueue: false,
      clusterRetryStrategy: retry,
      redisOptions: access,
    });
  if (!kind)
    return new Redis({
      ...access,
      enableOfflineQueue: false,
      ...nodes[0],
      db: Number(name ?? 0),
      retryStrategy: retry,
    });
  return new Redis({
    ...access,
    enableOfflineQueue: false,
    name,
    db: Number(db ?? 0),
    sentinels: nodes,
    sentinelPassword: process.env.CELGATE_SENTINEL_PASSWORD,
    sentinelTLS: access.tls,
    enableTLSForSentinelMode: Boolean(secure),
    failoverDetector: true,
    retryStrategy: retry,
    sentinelRetryStrategy: retry,
  });
}

export class RedisStore implements Store {
  private constructor(
    private readonly redis: Redis | Cluster,
    private readonly keyring: Keyring,
  ) {}

  /** It waits a moment for Redis, and goes on without it. */
  static async open(url: string, keyring: Keyring, log: Logger): Promise<RedisStore> {
    const redis = connect(url);
    let reported = false;
    redis.on("error", (error: Error) => {
      if (!reported) log.error({ cause: describe(error) }, "cannot reach Redis");
      reported = true;
    });
    redis.on("ready", () => {
      log.info("connected to Redis");
      reported = false;
    });
    await once(redis, "ready", { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {});
    return new RedisStore(redis, keyring);
  }

  private send<T>(command: Promise<T>): Promise<T> {
    return command.catch((error: unknown) => {
      throw new Outage("store", `Redis failed: ${describe(error)}`);
    });
  }

  async get(key: string): Promise<string | undefined> {
    const sealed = await this.send(this.redis.get(PREFIX + key));
    return sealed === null ? undefined : this.keyring.open(key, sealed);
  }

  async create(key: string, record: string, lifetime: number): Promise<void> {
    await this.send(
      this.redis.set(PREFIX + key, await this.keyring.seal(key, record), "PX", lifetime),
    );
  }

  async replace(key: string, record: string, lifetime: number): Promise<boolean> {
    const sealed = await this.keyring.seal(key, record);
    return (await this.send(this.redis.set(PREFIX + key, sealed, "PX", lifetime, "XX"))) !== null;
  }

  async delete(key: string): Promise<void> {
    await this.send(this.redis.del(PREFIX + key));
  }

  async claim(key: string, owner: string, lifetime: number): Promise<boolean> {
    return (await this.send(this.redis.set(PREFIX + key, owner, "PX", lifetime, "NX"))) !== null;
  }

  async release(key: string, owner: string): Promise<void> {
    await this.send(this.redis.eval(RELEASE, 1, PREFIX + key, owner));
  }

  async ping(): Promise<void> {
    await this.send(this.redis.ping());
  }

  close(): void {
    this.redis.disconnect();
  }
}
