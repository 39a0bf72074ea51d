import { rowCluster } from "../core/cluster.js";
import { defaultThreads } from "../core/cpu-quota.js";
import { codeOf, DataError, messageOf, OptionError } from "../core/errors.js";
import { outOfMemory } from "../core/memory.js";
import { type Progress, type RunOptions, unlessAborted } from "../core/run.js";
import { listOf, quote } from "../core/wording.js";
import { type Addon, type JobHandle, loadAddon, type RunSettings } from "./addon.js";

import { noGpu } from "./gpu/status.js";

const PROGRESS_MILLISECONDS = 50;
const INSTRUCTION_SET = "FIRESTEEL_INSTRUCTION_SET";

export function instructionSetOf({ instructionSets }: Addon): string {
  const wanted = process.env[INSTRUCTION_SET];
  if (!wanted) return instructionSets.at(-1)!;
  if (instructionSets.includes(wanted)) return wanted;
  throw new OptionError(
    INSTRUCTION_SET,
    `${INSTRUCTION_SET} is ${quote(wanted)}, but this processor runs ${listOf(instructionSets)}`,
  );
}

// Each running job holds a thread, so a flood of calls must wait its turn. A few more jobs than
// processors may run, so that long fits do not shut out a quick prediction.
const SPARE_JOBS = 4;
let runningJobs = 0;
const waitingJobs: (() => void)[] = [];

function leave(): void {
  const next = waitingJobs.shift();
  if (next) next();
  else runningJobs--;
}

async function enter(run: RunOptions): Promise<void> {
  if (runningJobs < defaultThreads() + SPARE_JOBS) {
    runningJobs++;
    return;
  }
  const turn = new Promise<void>((resolve) => waitingJobs.push(resolve));
  await unlessAborted(turn, run).catch((error: unknown) => {
    void turn.then(leave);
    throw error;
  });
}

function translate(error: unknown): unknown {
  if (codeOf(error) === "invalid") return new DataError(messageOf(error), { cause: error });
  if (codeOf(error) === "device")
    return noGpu(
      `CUDA failed (${messageOf(error)})`,
      "see what nvidia-smi says of the GPU and its memory",
      error,
    );
  return codeOf(error) === "memory" ? outOfMemory("this work", error) : error;
}

async function follow<Result>(
  job: JobHandle<Result>,
  progress: Omit<Progress, "completed"> | undefined,
  { signal, onProgress }: RunOptions,
): Promise<Result> {
  let reported = -1;
  let listenerFailure: { error: unknown } | undefined;
  const report = () => {
    const completed = job.completed();
    if (!progress || completed === reported || listenerFailure) return;
    reported = completed;
    try {
      onProgress?.({ ...progress, completed });
    } catch (error) {
      listenerFailure = { error };
      job.cancel();
    }
  };
  signal?.addEventListener("abort", job.cancel);
  const timer = onProgress && setInterval(report, PROGRESS_MILLISECONDS);
  report();
  const [outcome] = await Promise.allSettled([job.result]);
  clearInterval(timer);
  signal?.removeEventListener("abort", job.cancel);
  if (outcome.status === "fulfilled") report();
  if (listenerFailure) throw listenerFailure.error;
  signal?.throwIfAborted();
  if (outcome.status === "rejected") throw translate(outcome.reason);
  return outcome.value;
}

function runAtOnce<Result>(
  start: (addon: Addon, settings: RunSettings) => JobHandle<Result>,
  addon: Addon,
  { signal }: RunOptions,
): Result {
  signal?.throwIfAborted();
  const settings = {
    threads: 1,
    capacity: 1,
    instructionSet: instructionSetOf(addon),
    cluster: rowCluster().handle,
    atOnce: true,
  } as const;
  try {
    return start(addon, settings) as Result;
  } catch (error) {
    throw translate(error);
  }
}

/** Steps of some nanoseconds each. So few take less time than handing them to another thread. */
const MOST_STEPS_AT_ONCE = 20_000;

/**
 * Runs one native job, with cancellation. A short one reports no progress. It runs off the event
 * loop, unless it is known to take only a few `steps`.
 */
export async function runJob<Result>(
  start: (addon: Addon, settings: RunSettings) => JobHandle<Result>,
  progress: Omit<Progress, "completed"> | undefined,
  run: RunOptions,
  steps = Infinity,
): Promise<Result> {
  const addon = await loadAddon(run);
  if (steps <= MOST_STEPS_AT_ONCE && !(progress && run.onProgress))
    return runAtOnce(start, addon, run);
  const capacity = defaultThreads();
  const settings = {
    threads: run.threads ?? capacity,
    capacity,
    instructionSet: instructionSetOf(addon),
    cluster: rowCluster().handle,
  };
  await enter(run);
  try {
    run.signal?.throwIfAborted();
    return await follow(start(addon, settings), progress, run);
  } finally {
    leave();
  }
}
