import { constants } from "node:os";
import { CommanderError } from "commander";
import { enterCluster } from "../core/cluster/cluster.js";
import { codeOf, type ErrorCode, FiresteelError, messageOf } from "../core/errors.js";
import { nameOptionsAsFlags } from "../core/option-text.js";
import type { Drain } from "./context.js";
import { stdout } from "./output.js";
import { buildProgram } from "./program.js";
import { ProgressBar } from "./progress-bar.js";
import { sourceStack } from "./stack-trace.js";

const FAILURE = 1;
const BAD_INPUT = 2;
const NOT_THE_INPUT: readonly ErrorCode[] = [
  "export-mismatch",
  "addon-unavailable",
  "out-of-memory",
];
const NO_ROOM: readonly unknown[] = ["ENOSPC", "EDQUOT", "EFBIG"];
/** After a signal, how long the work may take to stop and tidy up before the process just exits. */
const GRACE_MILLISECONDS = 800;

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : BAD_INPUT;
  // The reader of our output has closed the pipe, as `head` does, which is no failure.
  if (codeOf(error) === "EPIPE") return 0;
  if (error instanceof FiresteelError) {
    process.stderr.write(`error: ${error.message}\n`);
    return NOT_THE_INPUT.includes(error.code) || NO_ROOM.includes(codeOf(error.cause))
      ? FAILURE
      : BAD_INPUT;
  }
  const isSystemError = error instanceof Error && "syscall" in error;
  process.stderr.write(
    `error: ${error instanceof Error && !isSystemError ? sourceStack(error) : messageOf(error)}\n`,
  );
  return FAILURE;
}

/** Runs the command line and returns its exit code. */
export async function main(args: readonly string[]): Promise<number> {
  nameOptionsAsFlags();
  const bar = new ProgressBar(process.stderr);
  const stopper = new AbortController();
  let signalCode = 0;
  let signalledAt = Infinity;
  let drain: Drain | undefined;
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.on(signal, () => {
      // A second signal cuts a drain short, unless it comes at once: npm forwards the signal that
      // this process has already received.
      if (drain && performance.now() - signalledAt > GRACE_MILLISECONDS) process.exit(signalCode);
      if (stopper.signal.aborted) return;
      signalledAt = performance.now();
      signalCode = 128 + constants.signals[signal];
      // Work that has something to save asks for a drain from its abort listener.
      stopper.abort();
      bar.clear();
      process.stderr.write(drain ? "Stopping.\n" : "Stopped.\n");
      setTimeout(() => process.exit(signalCode), drain?.milliseconds ?? GRACE_MILLISECONDS).unref();
    });
  }
  stdout.on("error", (error) => process.exit(report(error)));
  // Messages that nobody reads are no reason to drop the work, or to change its exit code.
  process.stderr.on("error", () => undefined);
  try {
    const run = enterCluster({ signal: stopper.signal, onProgress: bar.update.bind(bar) });
    const drainOnSignal = (wanted: Drain) => {
      drain = wanted;
    };
    const context = { run, clearProgress: () => bar.clear(), drainOnSignal };
    // The command comes first, or after "help" or "--".
    const program = await buildProgram(context, (name) => args.slice(0, 3).includes(name), args);
    await program.parseAsync(args, { from: "user" });
    return drain?.isSuccess ? 0 : signalCode;
  } catch (error) {
    bar.clear();
    if (signalCode || error instanceof CommanderError) return signalCode || report(error);
    const { explainAllocation } = await import("../core/system/memory.js");
    return report(explainAllocation(error, "this command"));
  }
}
