import { spawn } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { root } from "../scripts/compiler.js";

/**
 * An engine's process. It stays up between fits, so that its compiler is warm.
 * @template Answer
 */
export class Worker {
  /** @type {{ child: import("node:child_process").ChildProcess, lines: AsyncIterator<string> } | undefined} */
  #running;
  #engine;
  #command;

  /**
   * @param {string} engine
   * @param {{ suite: string, python: string, folder: string, threads: string }} settings
   *   `suite` is the folder under bench/ that holds firesteel.js and peer.py.
   */
  constructor(engine, { suite, python, folder, threads }) {
    const [program, ...script] =
      engine === "Firesteel"
        ? [process.execPath, join("bench", suite, "firesteel.js")]
        : [python, "-m", `bench.${suite}.peer`];
    const env = { ...process.env, PYSPARK_PYTHON: python, SPARK_LOCAL_IP: "127.0.0.1" };
    this.#engine = engine;
    this.#command = { program, args: [...script, engine, folder, threads], env };
  }

  /**
   * Undefined if the answer takes longer than `seconds`, and the process was stopped.
   * @param {object} request
   * @param {number} seconds
   * @returns {Promise<Answer | undefined>}
   */
  async ask(request, seconds) {
    if (!this.#running) {
      const { program, args, env } = this.#command;
      const child = spawn(program, args, { cwd: root, env, stdio: ["pipe", "pipe", "inherit"] });
      this.#running = {
        child,
        lines: createInterface({ input: child.stdout })[Symbol.asyncIterator](),
      };
      if ((await this.#running.lines.next()).done) throw new Error(`${this.#engine} did not start`);
    }
    const { child, lines } = this.#running;
    const timer = setTimeout(() => this.stop(), seconds * 1000);
    child.stdin?.write(`${JSON.stringify(request)}\n`);
    const { value, done } = await lines.next();
    clearTimeout(timer);
    if (done && this.#running) throw new Error(`${this.#engine} failed`);
    return this.#running && JSON.parse(value);
  }

  stop() {
    this.#running?.child.kill("SIGKILL");
    this.#running = undefined;
  }
}
