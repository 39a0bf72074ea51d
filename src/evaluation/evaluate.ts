import { type Cell, cellAt, toCategory } from "../core/columns.js";
import { OptionError } from "../core/errors.js";
import { checkFrame, type Frame } from "../core/frame.js";
import {
  columnName,
  defaulted,
  flag,
  type Given,
  optional,
  resolveOptions,
} from "../core/options.js";
import { breathe, checkRun, type RunOptions, runOf, runOptions } from "../core/run.js";
import {
  type ClassMetrics,
  classificationMetrics,
  classMetricsOf,
  confusionOf,
  type Metrics,
  regressionMetrics,
} from "../core/scores/metrics.js";
import { type Curves, curvesOf } from "../core/scores/ranking.js";
import { checkModel, type Transformer } from "../core/stage.js";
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
import { labelledAnswers, probabilitiesIn, rankingIn, targetOf } from "./answers.js";

export const evaluateOptions = {
  by: optional(columnName, "Also scores the rows of each value of this column apart."),
  curves: defaulted(
    flag,
    false,
    "Also gives the ROC and precision-recall curves, for two classes.",
  ),
  ...runOptions,
};

export type EvaluateOptions = Given<typeof evaluateOptions>;

export interface Scores {
  readonly rows: number;
  readonly metrics: Metrics;
  /** The same metrics for the best constant answer that the training labels allowed. */
  readonly baseline: Metrics;
  /** A row for each true class and a column for each predicted one, in the order of the model's classes. */
  readonly confusion?: number[][];
  readonly perClass?: (ClassMetrics & { readonly class: Label })[];
  readonly curves?: Curves;
  /** In ascending order of `group`, with the rows that have none last. */
  readonly groups?: (Omit<Scores, "groups"> & { readonly group: Cell })[];
}

/**
 * How far predicted classes are from the true ones, and how far the median class is: in the label's
 * units if the classes are numbers, and else in steps of the order.
 */
export function ordinalErrors(
  { classes, shares, labelCol, predictionCol }: ClassificationTarget,
  answers: Frame,
): Pick<Scores, "metrics" | "baseline"> {
  const amountOf = (code: number) =>
    typeof classes[0] === "number" ? Number(classes[code]) : code;
  const valuesIn = (name: string) =>
    new Float64Array(classCodes(answers, name, classes)).map(amountOf);
  const truth = valuesIn(labelCol);
  let reached = 0;
  const middle = shares.findIndex((share) => {
    reached += share;
    return reached >= 0.5;
  });
  const errors = (values: ArrayLike<number>, stride: number) => ({
    mae: regressionMetrics(truth, { values, stride }).mae,
  });
  return { metrics: errors(valuesIn(predictionCol), 1), baseline: errors([amountOf(middle)], 0) };
}

async function scoreClasses(
  target: ClassificationTarget,
  answers: Frame,
  pause: () => Promise<void>,
): Promise<Omit<Scores, "rows">> {
  const { classes, shares } = target;
  const truth = classCodes(answers, target.labelCol, classes);
  const predicted = { values: classCodes(answers, target.predictionCol, classes), stride: 1 };
  const probabilities = { values: probabilitiesIn(answers, target), stride: classes.length };
  const positive = positiveIndex(target);
  const metrics = classificationMetrics(truth, predicted, probabilities, classes.length, positive);
  await pause();
  const commonest = { values: Int32Array.of(shares.indexOf(Math.max(...shares))), stride: 0 };
  const confusion = confusionOf(truth, predicted, classes.length);
  const constant = { values: Float64Array.from(shares), stride: 0 };
  const baseline = classificationMetrics(truth, commonest, constant, classes.length, positive);
  const errors = target.ordinal && ordinalErrors(target, answers);
  return {
    metrics: { ...errors?.metrics, ...metrics },
    baseline: { ...errors?.baseline, ...baseline },
    confusion,
    perClass: classMetricsOf(confusion).map((own, index) => ({ class: classes[index]!, ...own })),
  };
}

function scoreNumbers(target: RegressionTarget, answers: Frame): Omit<Scores, "rows"> {
  const truth = numericLabels(answers, target.labelCol);
  const always = (value: number) => regressionMetrics(truth, { values: [value], stride: 0 });
  return {
    metrics: regressionMetrics(truth, { values: answers.numbers(target.predictionCol), stride: 1 }),
    // The mean is the constant to beat for squared error, and the median for absolute error.
    baseline: { ...always(target.mean), mae: always(target.median).mae },
  };
}

async function score(
  target: Target,
  answers: Frame,
  curves: boolean,
  run: RunOptions,
): Promise<Scores> {
  const scores =
    target.task === "regression"
      ? scoreNumbers(target, answers)
      : await scoreClasses(target, answers, () => breathe(run));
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

/** Scores a model on labelled rows, beside a baseline. Every row counts once, whatever its weight. */
export async function evaluate(
  model: Transformer,
  frame: Frame,
  options: EvaluateOptions = {},
): Promise<Scores> {
  const target = targetOf(checkModel("evaluate", model));
  checkFrame("evaluate", frame);
  const { by, curves, ...settings } = resolveOptions("evaluate", evaluateOptions, options);
  const run = checkRun("evaluate", runOf(settings));
  if (curves && (target.task === "regression" || target.classes.length > 2)) {
    throw new OptionError("curves", "evaluate draws curves only for a classifier of two classes");
  }
  const made = model.outputs.some(({ name }) => name === by);
  const answers = await labelledAnswers(model, frame, run, by && !made ? [by] : []);
  const scores = await score(target, answers, curves, run);
  if (!by) return scores;
  const scored = answers.select(
    target.labelCol,
    target.predictionCol,
    ...(target.task === "regression" ? [] : [target.probabilityCol]),
  );
  const groups: NonNullable<Scores["groups"]> = [];
  for (const { group, rows } of rowsByGroup(answers, by)) {
    if (groups.length % 256 === 0) await breathe(run);
    groups.push({ group, ...(await score(target, scored.take(rows), curves, run)) });
  }
  return { ...scores, groups };
}
