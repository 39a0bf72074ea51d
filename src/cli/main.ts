import { constants } from "node:os";
import { CommanderError } from "commander";
import { codeOf, type ErrorCode, FiresteelError, messageOf } from "../core/errors.js";
import { buildProgram } from "./program.js";
import { ProgressBar } from "./progress-bar.js";

const FAILURE = 1;
const BAD_INPUT = 2;
const NOT_THE_INPUT: readonly ErrorCode[] = [
  "export-mismatch",
  "addon-unavailable",
  "out-of-memory",
];
/** After a signal, how long the work may take to stop and tidy up before the process just exits. */
const GRACE_MILLISECONDS = 800;

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : BAD_INPUT;
  // The reader of our output has all that it wants.
  if (codeOf(error) === "EPIPE") return 0;
  if (error instanceof FiresteelError) {
    process.stderr.write(`error: ${error.message}\n`);
    return NOT_THE_INPUT.includes(error.code) || codeOf(error.cause) === "ENOSPC"
      ? FAILURE
      : BAD_INPUT;
  }
  const isSystemError = error instanceof Error && "syscall" in error;
  process.stderr.write(
    `error: ${error instanceof Error && !isSystemError ? error.stack : messageOf(error)}\n`,
  );
  return FAILURE;
}

/** Runs the command line and returns its exit code. */
export async function main(args: readonly string[]): Promise<number> {
  const bar = new ProgressBar(process.stderr);
  const stopper = new AbortController();
  let signalCode = 0;
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.on(signal, () => {
      if (stopper.signal.aborted) return;
      signalCode = 128 + constants.signals[signal];
      stopper.abort();
      bar.clear();
      process.stderr.write("Stopped.\n");
      setTimeout(() => process.exit(signalCode), GRACE_MILLISECONDS).unref();
    });
  }
  process.stdout.on("error", (error) => process.exit(report(error)));
  try {
    const run = { signal: stopper.signal, onProgress: bar.update.bind(bar) };
    await buildProgram({ run, clearProgress: () => bar.clear() }).parseAsync(args, {
      from: "user",
    });
    return signalCode;
  } catch (error) {
    bar.clear();
    return signalCode || report(error);
  }
}
