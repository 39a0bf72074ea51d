import { spawn } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { root } from "../../scripts/compiler.js";

/** @typedef {{ seconds: number, objective: number, version?: string }} Answer */

/** An engine's process. It stays up between fits, so that its compiler is warm. */
export class Worker {
  /** @type {{ child: import("node:child_process").ChildProcess, lines: AsyncIterator<string> } | undefined} */
  #running;
  #command;

  /**
   * @param {string} engine
   * @param {{ python: string, folder: string, threads: string }} settings
   */
  constructor(engine, { python, folder, threads }) {
    const [program, script] =
      engine === "Firesteel" ? [process.execPath, "firesteel.js"] : [python, "peer.py"];
    const env = { ...process.env, PYSPARK_PYTHON: python, SPARK_LOCAL_IP: "127.0.0.1" };
    this.#command = {
      program,
      args: [join(root, "bench/linear", script), engine, folder, threads],
      env,
    };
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
      const child = spawn(program, args, { env, stdio: ["pipe", "pipe", "inherit"] });
      this.#running = {
        child,
        lines: createInterface({ input: child.stdout })[Symbol.asyncIterator](),
      };
      if ((await this.#running.lines.next()).done) throw new Error(`${args[1]} did not start`);
    }
    const { child, lines } = this.#running;
    const timer = setTimeout(() => this.stop(), seconds * 1000);
    child.stdin?.write(`${JSON.stringify(request)}\n`);
    const { value, done } = await lines.next();
    clearTimeout(timer);
    if (done && this.#running) throw new Error(`${this.#command.args[1]} failed`);
    return this.#running && JSON.parse(value);
  }

  stop() {
    this.#running?.child.kill("SIGKILL");
    this.#running = undefined;
  }
}
