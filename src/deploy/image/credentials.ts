// What `docker login` has stored.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { z } from "zod";
import { UserError } from "../../source/diagnostic.js";
import { causeOf, readSource } from "../../source/files.js";

const HELPER_TIMEOUT_MS = 60_000;
/** In place of a user's name, it marks the secret as a refresh token. */
const TOKEN_USER = "<token>";

const text = z.string().optional();
const configSchema = z.object({
  auths: z.record(z.string(), z.object({ auth: text, identitytoken: text })).default({}),
  credHelpers: z.record(z.string(), z.string()).default({}),
  credsStore: text,
});

export type Credentials = { readonly basic: string } | { readonly refreshToken: string };

function parsed<T>(json: string, schema: z.ZodType<T>, what: string): T {
  try {
    return schema.parse(JSON.parse(json));
  } catch {
    throw new UserError(`${what} is not the JSON that Docker writes`);
  }
}

function fromHelper(helper: string, server: string): Credentials | undefined {
  const program = `docker-credential-${helper}`;
  const { error, status, stdout } = spawnSync(program, ["get"], {
    input: server,
    encoding: "utf8",
    timeout: HELPER_TIMEOUT_MS,
  });
  if (status === null)
    throw new UserError(`cannot run ${program}: ${error ? causeOf(error) : "it was stopped"}`);
  if (status !== 0) return undefined;
  const { Username, Secret } = parsed(
    stdout,
    z.object({ Username: z.string(), Secret: z.string() }),
    `the answer of ${program}`,
  );
  return Username === TOKEN_USER
    ? { refreshToken: Secret }
    : { basic: Buffer.from(`${Username}:${Secret}`).toString("base64") };
}

/** `server` is the name under which Docker files the registry. */
export function credentialsFor(server: string): Credentials | undefined {
  const path = join(process.env.DOCKER_CONFIG || join(homedir(), ".docker"), "config.json");
  if (!existsSync(path)) return undefined;
  const { auths, credHelpers, credsStore } = parsed(readSource(path).text, configSchema, path);
  const helper = credHelpers[server] ?? credsStore;
  const helped = helper && fromHelper(helper, server);
  if (helped) return helped;
  const hostOf = (name: string): string => name.replace(/^https?:\/\//, "").replace(/\/.*/, "");
  const [, entry] = Object.entries(auths).find(([name]) => hostOf(name) === hostOf(server)) ?? [];
  if (entry?.identitytoken) return { refreshToken: entry.identitytoken };
  return entry?.auth ? { basic: entry.auth } : undefined;
}
