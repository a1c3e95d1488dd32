// Makes `npm install --global GIT_URL` work.
//
// npm clones the repository into its cache, and runs `npm install` there to prepare it. That inner
// command inherits `--global`, so it replaces the package's folder with a link to the clone. The outer
// command would then unpack the package through the link, and delete the clone with all that it unpacked.
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import { join } from "node:path";

/**
 * Puts the empty folder back. A link to a checkout, as `npm link` makes, stays.
 * @returns {void}
 */
export function undoLinkToClone() {
  const prefix = process.env.npm_config_global_prefix;
  const here = realpathSync(".");
  if (!prefix || !/_cacache[\\/]tmp[\\/]git-clone[^\\/]*$/.test(here)) return;
  const folder = join(prefix, process.platform === "win32" ? "" : "lib", "node_modules", "celgate");
  if (!existsSync(folder) || !lstatSync(folder).isSymbolicLink() || realpathSync(folder) !== here)
    return;
  unlinkSync(folder);
  mkdirSync(folder);
}
