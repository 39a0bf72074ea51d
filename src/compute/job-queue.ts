import { type RunOptions, unlessAborted } from "../core/running/run.js";
import { defaultThreads } from "../core/system/cpu-quota.js";

/** This many more jobs than processors may run, so that one slow job does not hold up the rest. */
const SPARE_JOBS = 4;

export function maxRunningJobs(): number {
  return defaultThreads() + SPARE_JOBS;
}

/** Limits how many jobs run at once. The others wait, and start in the order that they came. */
export class JobQueue {
  #running = 0;
  readonly #waiting: (() => void)[] = [];

  async run<Result>(job: () => Promise<Result>, run: RunOptions): Promise<Result> {
    await this.#enter(run);
    try {
      run.signal?.throwIfAborted();
      return await job();
    } finally {
      this.#leave();
    }
  }

  async #enter(run: RunOptions): Promise<void> {
    if (this.#running < maxRunningJobs()) {
      this.#running++;
      return;
    }
    const turn = new Promise<void>((resolve) => this.#waiting.push(resolve));
    await unlessAborted(turn, run).catch((error: unknown) => {
      void turn.then(() => this.#leave());
      throw error;
    });
  }

  #leave(): void {
    const next = this.#waiting.shift();
    if (next) next();
    else this.#running--;
  }
}
