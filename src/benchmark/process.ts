import { spawn } from "node:child_process";
import { systemCause } from "../core/system/files.js";
import { printable } from "../core/tables/text-table.js";

/** Only the end of a program's output is kept, as a library may print without limit. */
const MAX_OUTPUT_LENGTH = 1 << 16;
const MAX_REASON_WIDTH = 400;

interface ProcessOptions {
  readonly signal: AbortSignal | undefined;
  readonly cwd?: string;
  readonly variables?: Readonly<Record<string, string>>;
}

/** Picks the line of Python's or Node's output that says why the program failed. */
function reasonIn(errors: string, code: number | null, signal: string | null): string {
  if (signal === "SIGKILL") return "it was killed, perhaps for lack of memory";
  const lines = errors.trim().split(/\r?\n/);
  const stated = lines.findLast((line) => /^[\w.]*(error|exception)\b.*:/i.test(line));
  const reason = stated?.replace(/^error: /, "") ?? (signal ? "" : lines.at(-1));
  return printable(reason || `it ended with ${signal ?? `code ${code}`}`, MAX_REASON_WIDTH);
}

/** Runs a program to its end, and returns its last line of output. A failure gives one line too. */
export function runProcess(
  program: string,
  args: readonly string[],
  { signal, cwd, variables }: ProcessOptions,
): Promise<string> {
  signal?.throwIfAborted();
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, {
      cwd,
      env: { ...process.env, ...variables },
      stdio: ["ignore", "pipe", "pipe"],
    });
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"] as const) {
      child[name].setEncoding("utf8").on("data", (text: string) => {
        output[name] = (output[name] + text).slice(-MAX_OUTPUT_LENGTH);
      });
    }
    // Python would handle a gentler signal only once a library's fit returns.
    const stop = () => child.kill("SIGKILL");
    signal?.addEventListener("abort", stop);
    child.on("error", (error) => reject(new Error(systemCause(error))));
    // The pipes close only when the child's own children have ended, and a stop cannot wait for that.
    child.on("exit", () => signal?.aborted && reject(signal.reason));
    child.on("close", (code, ending) => {
      signal?.removeEventListener("abort", stop);
      if (code === 0) resolve(output.stdout.trim().split("\n").at(-1)!);
      else reject(new Error(reasonIn(output.stderr, code, ending)));
    });
  });
}
