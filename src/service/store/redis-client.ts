// From a Redis URL to a client that finds its way back after an outage or a failover.
import { isIP } from "node:net";
import { type ConnectionOptions, checkServerIdentity } from "node:tls";
import { Cluster, Redis } from "ioredis";
import { UserError } from "../../source/diagnostic.js";

export const TIMEOUT_MS = 2000;
const SILENCE_MS = 3000;
const RETRY_MS = 250;
const PORTS = { sentinel: 26_379, cluster: 6379 };

const REDIS_URL =
  /^redis(s?)(?:\+(sentinel|cluster))?:\/\/(?:([^:@/]*)(?::([^@/]*))?@)?([^@/?]+)(?:\/([^/?]*))?(?:\/(\d+))?$/;

/** A command is never queued or sent twice: while Redis is away, it fails at once. */
const OPTIONS = {
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  commandTimeout: TIMEOUT_MS,
  connectTimeout: TIMEOUT_MS,
  socketTimeout: SILENCE_MS,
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

/** `known` are the URL's hosts. A cluster may announce a node by its address, with a certificate for one of those. */
function tlsFor(host: string, known: readonly string[]): ConnectionOptions {
  if (!isIP(host)) return { servername: host };
  const names = known.filter((name) => !isIP(name));
  return {
    servername: names[0],
    checkServerIdentity: (_, certificate) =>
      names.some((name) => !checkServerIdentity(name, certificate))
        ? undefined
        : checkServerIdentity(host, certificate),
  };
}

/** The server has become a replica, so its name may now lead to the new primary. */
function isDemotion({ message }: Error): boolean {
  return /^(READONLY|MASTERDOWN) /.test(message);
}

export function connect(url: string): Redis | Cluster {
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
    host: address?.hostname.replace(/^\[|\]$/g, "") ?? "",
    port: Number(address?.port || PORTS[kind === "sentinel" ? kind : "cluster"]),
  }));
  const access = {
    ...OPTIONS,
    username: user ? decoded(user, "user") : undefined,
    password: password && decoded(password, "password"),
  };
  const known = nodes.map(({ host }) => host);
  const tls = secure ? {} : undefined;
  const retry = (): number => RETRY_MS;
  if (kind === "cluster")
    return new Cluster(nodes, {
      enableOfflineQueue: false,
      clusterRetryStrategy: retry,
      dnsLookup: (host, keep) => keep(null, host),
      redisOptions: { ...access, tls },
    }).on("+node", ({ options }: Redis) => {
      options.tls &&= tlsFor(options.host ?? "", known);
    });
  if (!kind)
    return new Redis({
      ...access,
      enableOfflineQueue: false,
      ...nodes[0],
      tls: tls && tlsFor(known[0] ?? "", known),
      reconnectOnError: isDemotion,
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
    sentinelCommandTimeout: TIMEOUT_MS,
    tls,
    sentinelTLS: tls,
    reconnectOnError: isDemotion,
    enableTLSForSentinelMode: Boolean(secure),
    failoverDetector: true,
    retryStrategy: retry,
    sentinelRetryStrategy: retry,
  });
}
