import { once } from "node:events";
import { type ControllerOptions, startController } from "../controller/controller.js";
import { createLog } from "../service/log.js";
import { ExitCode } from "./output.js";
import { stopSignal } from "./signals.js";

export async function controller(
  options: ControllerOptions & { readonly logLevel: string },
): Promise<ExitCode> {
  const stopped = once(stopSignal(), "abort");
  const log = createLog(options.logLevel);
  const running = await startController(options, log);
  console.log(`listening on ${running.adminUrl.origin}`);
  await stopped;
  await running.stop();
  log.info("stopped");
  return ExitCode.Success;
}
