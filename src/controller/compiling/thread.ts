// The entry of a compiling thread. Its first message says that it is ready.

import "../../node/platform.js";
import { parentPort, workerData } from "node:worker_threads";
import { compile } from "./compile.js";

parentPort?.on("message", (job) => parentPort?.postMessage(compile(job, workerData)));
parentPort?.postMessage("ready");
