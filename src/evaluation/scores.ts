import { type Cell, cellAt, toCategory } from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import { type RunOptions, yieldToEventLoop } from "../core/running/run.js";
import { type MetricName, metricNamed } from "../core/scores/metric-names.js";
import type { Metrics } from "../core/scores/metrics.js";
import { type Curves, curvesOf } from "../core/scores/ranking.js";
import type { Transformer } from "../core/stages/stage.js";
import { ascending, type Label, type Target, weightsOf } from "../core/stages/target.js";
import type { TaskScores } from "../core/tasks/task.js";
import { taskOf } from "../core/tasks/tasks.js";
import { withDefinedMetrics } from "./defined-metrics.js";
import { type GroupRates, groupRatesOf } from "./group-rates.js";
import { labelledPredictions, rankingIn, scoredColumns, targetOf } from "./predictions.js";

/** The built-in metrics again, with each row counting by its weight. */
export interface WeightedScores extends Pick<TaskScores, "metrics" | "baseline"> {
  readonly column: string;
}

interface Wanted {
  readonly curves?: boolean;
  readonly asked?: readonly MetricName[];
  readonly weightCol?: string;
  readonly groupBy?: string;
}

/** A model's metrics, beside those of the best constant prediction. */
export interface Scores extends TaskScores {
  readonly rows: number;
  readonly weighted?: WeightedScores;
  readonly curves?: Curves;
  /** In ascending order of `group`, with the rows that have none last. */
  readonly groups?: (Omit<Scores, "groups"> & {
    readonly group: Cell;
    readonly rates?: GroupRates;
  })[];
}

/**
 * Scores predictions against their labels. User-defined metrics are included only if `asked` names
 * them.
 */
export async function scorePredictions(
  target: Target,
  predictions: Frame,
  { curves = false, asked = [], weightCol }: Wanted,
  run: RunOptions,
): Promise<Scores> {
  await yieldToEventLoop(run);
  const scores = withDefinedMetrics(
    target,
    predictions,
    taskOf(target).score(target, predictions, { asked }),
    asked,
  );
  const ranking = curves ? rankingIn(predictions, target) : undefined;
  return {
    rows: predictions.rowCount,
    ...scores,
    ...(weightCol && { weighted: scoreByWeight(target, predictions, weightCol, asked) }),
    ...(ranking && { curves: curvesOf(ranking) }),
  };
}

function scoreByWeight(
  target: Target,
  predictions: Frame,
  column: string,
  asked: readonly MetricName[],
): WeightedScores {
  const weights = weightsOf(predictions, column);
  const { metrics, baseline } = taskOf(target).score(target, predictions, { asked, weights });
  // A defined metric takes no weights, and must not be confused with a built-in one of its name.
  const builtIn = (all: Metrics): Metrics =>
    Object.fromEntries(Object.entries(all).filter(([name]) => !metricNamed(name)?.compute));
  return { column, metrics: builtIn(metrics), baseline: builtIn(baseline) };
}

/** The score that a model is chosen by: the weighted one, if there is one. */
export function decisiveScore({ metrics, weighted }: Scores, metric: MetricName): number {
  return weighted?.metrics[metric] ?? metrics[metric]!;
}

function rowsByGroup(frame: Frame, name: string): { group: Cell; rows: number[] }[] {
  const column = frame.scalar(name);
  const { codes, levels } = toCategory(column);
  const lists = Array.from({ length: levels.length + 1 }, (): number[] => []);
  for (let row = 0; row < codes.length; row++) lists.at(codes[row]!)!.push(row);
  const keyOf = (group: Cell) => (typeof group === "string" ? group : Number(group));
  return lists
    .filter((rows) => rows.length > 0)
    .map((rows) => ({ group: cellAt(column, rows[0]!), rows }))
    .sort(
      (left, right) =>
        Number(left.group === null) - Number(right.group === null) ||
        ascending<Label>(keyOf(left.group), keyOf(right.group)),
    );
}

/** The scores alone, without the intervals and checks of `evaluate`. */
export async function scoresOf(
  model: Transformer,
  frame: Frame,
  run: RunOptions,
  asked?: readonly MetricName[],
  weightCol?: string,
): Promise<Scores> {
  return scorePredictions(
    targetOf(model),
    await labelledPredictions(model, frame, run, weightCol ? [weightCol] : []),
    { asked, weightCol },
    run,
  );
}

export async function scoreGroups(
  target: Target,
  predictions: Frame,
  by: string,
  wanted: Wanted,
  run: RunOptions,
): Promise<NonNullable<Scores["groups"]>> {
  const scored = predictions.select(
    ...scoredColumns(target),
    ...(wanted.weightCol ? [wanted.weightCol] : []),
  );
  const ratesOf = groupRatesOf(target, predictions, wanted);
  const groups: NonNullable<Scores["groups"]> = [];
  for (const { group, rows } of rowsByGroup(predictions, by)) {
    const scores = await scorePredictions(target, scored.take(rows), wanted, run);
    groups.push({ group, ...scores, ...(ratesOf && { rates: ratesOf(rows) }) });
  }
  return groups;
}
