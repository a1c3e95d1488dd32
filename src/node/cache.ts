import { homedir } from "node:os";
import { join } from "node:path";

/** Where celgate keeps what it has fetched or built. */
export function cacheFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "celgate");
}
