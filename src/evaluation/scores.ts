import { type Cell, cellAt, toCategory } from "../core/columns.js";
import type { Frame } from "../core/frame.js";
import { breathe, type RunOptions } from "../core/run.js";
import {
  type ClassMetrics,
  classificationMetrics,
  classMetricsOf,
  confusionOf,
  type Metrics,
  regressionMetrics,
  tallyOf,
} from "../core/scores/metrics.js";
import { type Curves, curvesOf } from "../core/scores/ranking.js";
import type { Transformer } from "../core/stage.js";
import { mean, median } from "../core/statistics.js";
import {
  ascending,
  type ClassificationTarget,
  classCodes,
  type Label,
  numericLabels,
  positiveIndex,
  type RegressionTarget,
  type Target,
} from "../core/target.js";
import { labelledAnswers, probabilitiesIn, rankingIn, scoredColumns, targetOf } from "./answers.js";

/** A model's metrics, beside those of the best constant answer. */
export interface Scores {
  readonly rows: number;
  readonly metrics: Metrics;
  /** The same metrics for the best constant answer that the training labels allowed; for an imported model, that these rows allow. */
  readonly baseline: Metrics;
  /** A row for each true class and a column for each predicted one, in the order of the model's classes. */
  readonly confusion?: number[][];
  readonly perClass?: (ClassMetrics & { readonly class: Label })[];
  readonly curves?: Curves;
  /** In ascending order of `group`, with the rows that have none last. */
  readonly groups?: (Omit<Scores, "groups"> & { readonly group: Cell })[];
}

/** Where each class stands: at its own value if the classes are numbers, and else at its place. */
export function ordinalAmounts({ classes }: ClassificationTarget): number[] {
  return classes.map((label, place) => (typeof label === "number" ? label : place));
}

function baselineShares(target: ClassificationTarget, answers: Frame): readonly number[] {
  if (target.shares) return target.shares;
  const counts = target.classes.map(() => 0);
  for (const code of classCodes(answers, target.labelCol, target.classes)) counts[code]!++;
  return counts.map((count) => count / answers.rowCount);
}

/** How far predicted classes are from the true ones, and how far the median class is. */
export function ordinalErrors(
  target: ClassificationTarget,
  answers: Frame,
): Pick<Scores, "metrics" | "baseline"> {
  const { classes, labelCol, predictionCol } = target;
  const amounts = ordinalAmounts(target);
  const valuesIn = (name: string) =>
    new Float64Array(classCodes(answers, name, classes)).map((code) => amounts[code]!);
  const truth = valuesIn(labelCol);
  let reached = 0;
  const middle = baselineShares(target, answers).findIndex((share) => {
    reached += share;
    return reached >= 0.5;
  });
  const errors = (values: ArrayLike<number>, stride: number) => ({
    mae: regressionMetrics(truth, { values, stride }).mae,
  });
  return { metrics: errors(valuesIn(predictionCol), 1), baseline: errors([amounts[middle]!], 0) };
}

async function scoreClasses(
  target: ClassificationTarget,
  answers: Frame,
  run: RunOptions,
): Promise<Omit<Scores, "rows">> {
  const { classes } = target;
  const shares = baselineShares(target, answers);
  const truth = classCodes(answers, target.labelCol, classes);
  const predicted = { values: classCodes(answers, target.predictionCol, classes), stride: 1 };
  const probabilities = { values: probabilitiesIn(answers, target), stride: classes.length };
  const positive = positiveIndex(target);
  const metrics = classificationMetrics(truth, predicted, probabilities, classes.length, positive);
  await breathe(run);
  const commonest = { values: Int32Array.of(shares.indexOf(Math.max(...shares))), stride: 0 };
  const confusion = confusionOf(truth, predicted, classes.length);
  const constant = { values: Float64Array.from(shares), stride: 0 };
  const baseline = classificationMetrics(truth, commonest, constant, classes.length, positive);
  const errors = target.ordinal && ordinalErrors(target, answers);
  return {
    metrics: { ...errors?.metrics, ...metrics },
    baseline: { ...errors?.baseline, ...baseline },
    confusion,
    perClass: classMetricsOf(tallyOf(truth, predicted, classes.length)).map((own, index) => ({
      class: classes[index]!,
      ...own,
    })),
  };
}

function scoreNumbers(target: RegressionTarget, answers: Frame): Omit<Scores, "rows"> {
  const truth = numericLabels(answers, target.labelCol);
  const always = (value: number) => regressionMetrics(truth, { values: [value], stride: 0 });
  return {
    metrics: regressionMetrics(truth, { values: answers.numbers(target.predictionCol), stride: 1 }),
    // The mean is the constant to beat for squared error, and the median for absolute error.
    baseline: {
      ...always(target.mean ?? mean(truth)),
      mae: always(target.median ?? median(truth)).mae,
    },
  };
}

export async function scoreAnswers(
  target: Target,
  answers: Frame,
  curves: boolean,
  run: RunOptions,
): Promise<Scores> {
  const scores =
    target.task === "regression"
      ? scoreNumbers(target, answers)
      : await scoreClasses(target, answers, run);
  const ranking = curves ? rankingIn(answers, target) : undefined;
  return { rows: answers.rowCount, ...scores, ...(ranking && { curves: curvesOf(ranking) }) };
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
export async function scoresOf(model: Transformer, frame: Frame, run: RunOptions): Promise<Scores> {
  return scoreAnswers(targetOf(model), await labelledAnswers(model, frame, run), false, run);
}

export async function scoreGroups(
  target: Target,
  answers: Frame,
  by: string,
  curves: boolean,
  run: RunOptions,
): Promise<NonNullable<Scores["groups"]>> {
  const scored = answers.select(...scoredColumns(target));
  const groups: NonNullable<Scores["groups"]> = [];
  for (const { group, rows } of rowsByGroup(answers, by)) {
    if (groups.length % 256 === 0) await breathe(run);
    groups.push({ group, ...(await scoreAnswers(target, scored.take(rows), curves, run)) });
  }
  return groups;
}
