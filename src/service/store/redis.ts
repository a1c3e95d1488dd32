import { once } from "node:events";
import type { Cluster, Redis } from "ioredis";
import type { Logger } from "pino";
import { describe, Outage } from "../failures.js";
import type { Keyring } from "../keyring.js";
import { connect, TIMEOUT_MS } from "./redis-client.js";
import type { Store } from "./store.js";

const PREFIX = "celgate:";
const RELEASE = 'if redis.call("get", KEYS[1]) == ARGV[1] then redis.call("del", KEYS[1]) end';

export class RedisStore implements Store {
  private constructor(
    private readonly redis: Redis | Cluster,
    private readonly keyring: Keyring,
  ) {}

  /** Connects. It waits a moment for Redis, and then goes on without it. */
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
