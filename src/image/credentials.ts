// What `docker login` has stored.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { z } from "zod";
import { causeOf, readSource } from "../node/files.js";
import { UserError } from "../source/diagnostic.js";

const HELPER_TIMEOUT_MS = 60_000;
const MAX_MESSAGE_LENGTH = 500;
/** How a helper says, by Docker's protocol, that it has nothing for a server. */
const NO_ENTRY = /credentials not found/i;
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
  const { error, status, stdout, stderr } = spawnSync(program, ["get"], {
    input: server,
    encoding: "utf8",
    timeout: HELPER_TIMEOUT_MS,
  });
  if (status === null)
    throw new UserError(`cannot run ${program}: ${error ? causeOf(error) : "it was stopped"}`);
  if (status !== 0) {
    const message = `${stdout}\n${stderr}`.replace(/[\s\p{Cc}]+/gu, " ").trim();
    if (NO_ENTRY.test(message)) return undefined;
    throw new UserError(
      `${program} failed for ${server}: ${message.slice(0, MAX_MESSAGE_LENGTH) || `it exited with ${status}`}`,
    );
  }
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
