// The driver cannot be interrupted in a query, and aborts its process at text that is not UTF-8.
// So it runs in a child process.

import { fork } from "node:child_process";
import { fileURLToPath } from "node:url";
import { DataError, FiresteelError } from "../../../core/errors.js";
import type { Job, Outcome } from "./job.js";

const KEPT_LETTERS = 4000;

function crash(ending: string, output: string): Error {
  if (output.includes("Utf8Error"))
    return new DataError(
      "it has text that is not UTF-8; leave that column out of the query, or select it as CAST(column AS BLOB)",
    );
  const message = `the process that runs SQLite ended with ${ending}`;
  // The system kills a process in this way when memory runs out.
  return ending === "SIGKILL"
    ? new FiresteelError("out-of-memory", `${message}; select fewer rows or columns`)
    : new Error(message, { cause: output });
}

/** Settles only once the process has ended, and so has let go of every file. */
export function runApart(job: Job, signal: AbortSignal | undefined): Promise<Outcome> {
  signal?.throwIfAborted();
  const child = fork(fileURLToPath(new URL("host.js", import.meta.url)), {
    execArgv: [],
    // The program's own preloads and debugger port are not meant for this process.
    env: { ...process.env, NODE_OPTIONS: "" },
    serialization: "advanced",
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  const stop = () => child.kill("SIGKILL");
  signal?.addEventListener("abort", stop);
  return new Promise<Outcome>((resolve, reject) => {
    let outcome: Outcome | undefined;
    let output = "";
    child.stderr?.on("data", (chunk) => {
      if (output.length < KEPT_LETTERS) output += chunk;
    });
    child.on("error", reject);
    child.once("message", (message: Outcome) => {
      outcome = message;
      stop();
    });
    child.on("close", (code, killer) => {
      if (signal?.aborted) reject(signal.reason);
      else if (outcome) resolve(outcome);
      else reject(crash(killer ?? `code ${code}`, output));
    });
    // Sending fails only if the process has ended, and that is reported.
    child.send?.(job, () => undefined);
  }).finally(() => signal?.removeEventListener("abort", stop));
}
