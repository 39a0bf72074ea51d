import { DataError, OptionError } from "../core/errors.js";
import { checkFrame, type Frame } from "../core/frame.js";
import { breathe, checkRun, type RunOptions } from "../core/run.js";
import { checkModel, type Transformer } from "../core/stage.js";
import {
  type ClassificationTarget,
  classCodes,
  numericLabels,
  type RegressionTarget,
  type Target,
} from "../core/target.js";
import { classificationMetrics, type Metrics, regressionMetrics } from "./metrics.js";

export interface Scores {
  readonly rows: number;
  readonly metrics: Metrics;
  /** The same metrics for the best constant answer that the training labels allowed. */
  readonly baseline: Metrics;
}

type Scorers = [model: () => Metrics, baseline: () => Metrics];

export function targetOf(model: Transformer): Target {
  if (model.target) return model.target;
  throw new OptionError(
    "model",
    `this ${model.type} predicts nothing; end the pipeline with a classifier or a regressor`,
  );
}

/** Runs the model on its own inputs alone, so that no other column can clash with an output. */
export function answersOf(model: Transformer, frame: Frame, run: RunOptions): Promise<Frame> {
  return model.transform(frame.select(...model.inputs.map(({ name }) => name)), run);
}

function scoreClasses(target: ClassificationTarget, frame: Frame, answers: Frame): Scorers {
  const { classes, shares, positiveClass } = target;
  const truth = classCodes(frame, target.labelCol, classes);
  const positive = positiveClass === undefined ? undefined : classes.indexOf(positiveClass);
  const probability = answers.column(target.probabilityCol);
  if (probability.kind !== "vector")
    throw new TypeError("a classifier must give a vector of probabilities");
  const commonest = shares.indexOf(Math.max(...shares));
  return [
    () =>
      classificationMetrics(
        truth,
        { values: classCodes(answers, target.predictionCol, classes), stride: 1 },
        { values: probability.values, stride: classes.length },
        classes.length,
        positive,
      ),
    () =>
      classificationMetrics(
        truth,
        { values: Int32Array.of(commonest), stride: 0 },
        { values: Float64Array.from(shares), stride: 0 },
        classes.length,
        positive,
      ),
  ];
}

function scoreNumbers(target: RegressionTarget, frame: Frame, answers: Frame): Scorers {
  const truth = numericLabels(frame, target.labelCol);
  const always = (value: number) => regressionMetrics(truth, { values: [value], stride: 0 });
  return [
    () => regressionMetrics(truth, { values: answers.numbers(target.predictionCol), stride: 1 }),
    // The mean is the constant to beat for squared error, and the median for absolute error.
    () => ({ ...always(target.mean), mae: always(target.median).mae }),
  ];
}

/** Scores a model on labelled rows, beside a baseline. Every row counts once, whatever its weight. */
export async function evaluate(
  model: Transformer,
  frame: Frame,
  run: RunOptions = {},
): Promise<Scores> {
  const target = targetOf(checkModel("evaluate", model));
  checkFrame("evaluate", frame).column(target.labelCol);
  if (frame.rowCount === 0) throw new DataError("there are no rows to evaluate the model on");
  const answers = await answersOf(model, frame, checkRun("evaluate", run));
  const [score, scoreBaseline] =
    target.task === "classification"
      ? scoreClasses(target, frame, answers)
      : scoreNumbers(target, frame, answers);
  const metrics = score();
  await breathe(run);
  return { rows: frame.rowCount, metrics, baseline: scoreBaseline() };
}
