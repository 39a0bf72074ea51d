// The program of the process that runs one SQLite query. A thread does the work, so that the
// process can still notice that its parent has gone.

import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import type { Job, Outcome } from "./job.js";

if (isMainThread) {
  process.once("message", (job: Job) => {
    const worker = new Worker(new URL(import.meta.url), { workerData: job });
    worker.once("message", (outcome: Outcome) => process.send!(outcome, () => undefined));
  });
  // A terminal's Ctrl-C reaches this process too, but the parent decides what it means.
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => undefined);
  // An orderly exit would wait for the query that is running.
  process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
} else {
  const { runQuery } = await import("./run-query.js");
  parentPort!.postMessage(await runQuery(workerData));
}
