import { FiresteelError } from "../../core/errors.js";
import { type FitOptions, unlessAborted } from "../../core/run.js";

export interface Unavailable {
  /** Not installed; installed, but with no GPU to use; or failing. */
  readonly state: "absent" | "idle" | "broken";
  readonly detail: string;
  readonly remedy: string;
}

export type GpuStatus<Value> =
  { readonly state: "ready"; readonly detail: string; readonly value: Value } | Unavailable;

export function unavailable(
  state: Unavailable["state"],
  detail: string,
  remedy: string,
): Unavailable {
  return { state, detail, remedy };
}

/** A back end is loaded and checked once in a process. */
export function once<Result>(work: () => Promise<Result>): () => Promise<Result> {
  let result: Promise<Result> | undefined;
  return () => {
    result ??= work();
    return result;
  };
}

export function noGpu(problem: string, remedy: string, cause?: unknown): FiresteelError {
  return new FiresteelError(
    "device-unavailable",
    `cannot train on a GPU: ${problem}; ${remedy}, or use the device "auto" or "cpu"`,
    { cause },
  );
}

/** The GPU back end that a fit is to use, or undefined for the CPU. */
export async function chooseGpu<Value>(
  statusOf: () => Promise<GpuStatus<Value>>,
  worthwhile: boolean,
  run: FitOptions,
): Promise<Value | undefined> {
  if (run.device === "cpu" || (run.device !== "gpu" && !worthwhile)) return undefined;
  const status = await unlessAborted(statusOf(), run);
  if (status.state === "ready") return status.value;
  if (run.device === "gpu") throw noGpu(status.detail, status.remedy);
  return undefined;
}

/** With the device "auto", work that fails on the GPU, as for lack of memory, is done on the CPU. */
export async function withFallback<Value, Result>(
  gpu: Value | undefined,
  run: FitOptions,
  work: (gpu: Value | undefined) => Promise<Result>,
): Promise<Result> {
  if (gpu === undefined) return work(undefined);

  try {
    return await work(gpu);
  } catch (error) {
    const fromDevice = error instanceof FiresteelError && error.code === "device-unavailable";
    if (!fromDevice || run.device === "gpu") throw error;
    return work(undefined);
  }
}
