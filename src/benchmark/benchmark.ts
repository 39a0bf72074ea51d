import { cpus } from "node:os";
import { messageOf } from "../core/errors.js";
import { runOf } from "../core/running/run.js";
import { isLargerBetter, type MetricName } from "../core/scores/metric-names.js";
import type { Target } from "../core/stages/target.js";
import type { Warning } from "../core/warning.js";
import { type Lineup, lineUp, type Missing } from "./lineup.js";
import { type Measured, measure } from "./measure.js";
import type { BenchmarkSettings } from "./options.js";
import { baselineOf, errorMetricOf } from "./score.js";
import { type Split, withSplit } from "./split.js";

export interface Failed {
  readonly name: string;
  readonly title: string;
  readonly reason: string;
}

export interface BenchmarkResult {
  readonly label: string;
  readonly task: Target["task"];
  readonly metric: MetricName;
  readonly errorMetric: MetricName;
  readonly rows: Split["rows"];
  readonly features: readonly string[];
  readonly threads: number;
  readonly seed: number;
  readonly budget: number | null;
  readonly processor: string | null;
  readonly python: string | null;
  /** The best score is first. */
  readonly entries: readonly Measured[];
  readonly baseline: ReturnType<typeof baselineOf>;
  readonly failed: readonly Failed[];
  readonly missing: readonly Missing[];
  readonly warnings: readonly Warning[];
}

/** Hears of the work as it goes, which may take hours. */
export interface Listener {
  onWarnings(warnings: readonly Warning[]): void;
  onEntry(title: string, place: number, count: number): void;
}

async function runEntries(
  { ready, missing, python }: Lineup,
  split: Split,
  settings: BenchmarkSettings,
  listener: Listener,
): Promise<BenchmarkResult> {
  const { target, metric, rows, features, warnings, job } = split;
  listener.onWarnings(warnings);
  const entries: Measured[] = [];
  const failed: Failed[] = [];
  // They run in turn, so that none takes processors or memory from another.
  for (const [place, entry] of ready.entries()) {
    listener.onEntry(entry.title, place + 1, ready.length);
    try {
      entries.push(await measure(entry, split, { ...runOf(settings), python }));
    } catch (error) {
      settings.signal?.throwIfAborted();
      failed.push({ name: entry.name, title: entry.title, reason: messageOf(error) });
    }
  }
  const sign = isLargerBetter(metric) ? -1 : 1;
  entries.sort((left, right) => sign * (left.score - right.score) || left.error - right.error);
  return {
    label: job.label,
    task: target.task,
    metric,
    errorMetric: errorMetricOf(target),
    rows,
    features,
    threads: job.threads,
    seed: job.seed,
    budget: job.budget,
    processor: cpus()[0]?.model.trim() ?? null,
    python: python ?? null,
    entries,
    baseline: baselineOf(split),
    failed,
    missing,
    warnings,
  };
}

/** Fits each entry on the same rows, and scores it on the same held-out ones. */
export async function benchmark(
  data: string,
  settings: BenchmarkSettings,
  listener: Listener,
): Promise<BenchmarkResult> {
  const lineup = await lineUp(settings);
  const { entries: _entries, python: _python, ...options } = settings;
  return withSplit(data, options, (split) => runEntries(lineup, split, settings, listener));
}
