import { runJob } from "../../compute/job.js";
import type { BoostingResult, NativeTarget } from "../../compute/trees.js";
import { DataError, OptionError } from "../../core/errors.js";
import type { Frame } from "../../core/frame.js";
import { LARGEST_COUNT } from "../../core/options.js";
import { dealParts } from "../../core/partition.js";
import type { RunOptions } from "../../core/run.js";
import type { Target } from "../../core/target.js";
import { counted, quote } from "../../core/wording.js";
import { predictedFields } from "../predictor.js";
import { featureColumns, type TrainingRows } from "../supervised.js";
import { type BoostingOptions, boostingOptions } from "./boosting-options.js";
import { learnInputs, type TreeInputs } from "./tree-inputs.js";

const DEFAULT_PATIENCE = 10;

export interface BoostedTrees extends BoostingResult, TreeInputs {}

function defaultColumns(frame: Frame, options: BoostingOptions): readonly string[] {
  if (frame.has("features") && frame.column("features").kind === "vector") return ["features"];
  const roles = [options.labelCol, options.weightCol, options.validationIndicatorCol];
  // A stray vector, such as another model's probabilities, is an error and not a feature.
  return frame.columnNames.filter((name) => !roles.includes(name) && frame.scalar(name));
}

function validationRows(
  frame: Frame,
  target: NativeTarget,
  options: BoostingOptions,
): Uint8Array | undefined {
  const { validationIndicatorCol: column, validationFraction: share } = options;
  if (!column && !options.earlyStoppingRounds) {
    const idle = (["validationFraction", "validationTol"] as const).find(
      (name) => options[name] !== boostingOptions[name].default,
    );
    if (idle)
      throw new OptionError(idle, `${idle} has no effect unless earlyStoppingRounds is set`);
    return undefined;
  }
  const strata =
    "classes" in target
      ? { codes: target.classes, levels: { length: target.classCount } }
      : undefined;
  const marks = column
    ? Uint8Array.from(frame.numbers(column, "boolean"), (value) => (value ? 1 : 0))
    : dealParts(frame.rowCount, [1 - share, share], options.seed, strata);
  if (marks.includes(0) && marks.includes(1)) return marks;
  const source = column ? `the column ${quote(column)}` : `validationFraction ${share}`;
  throw new DataError(
    `early stopping needs rows both to learn from and to watch, but ${source} marks ${marks.includes(1) ? "all" : "none"} of ${counted(frame.rowCount, "row")}`,
    { column },
  );
}

function featuresPerNode(
  strategy: BoostingOptions["featureSubsetStrategy"],
  count: number,
): number {
  const named = { all: count, sqrt: Math.sqrt(count), log2: Math.log2(count), onethird: count / 3 };
  return Math.max(1, Math.ceil(typeof strategy === "number" ? strategy * count : named[strategy]));
}

export async function boost(
  { frame, weights, target: predicted }: TrainingRows<Target>,
  target: NativeTarget,
  options: BoostingOptions,
  run: RunOptions,
): Promise<BoostedTrees> {
  const otherwise = options.inputCols || options.featuresCol ? [] : defaultColumns(frame, options);
  const names = featureColumns(
    options,
    otherwise,
    predictedFields(predicted).map(({ name }) => name),
  );
  const validation = validationRows(frame, target, options);
  const minCategoryRows = Math.ceil(options.minInstancesPerNode / 2);
  const { inputs, table } = await learnInputs(frame, names, minCategoryRows, validation, run);
  const job = {
    table,
    target,
    weights,
    validation,
    options: {
      rounds: options.maxIter,
      stepSize: options.stepSize,
      maxLeaves: options.numLeaves,
      maxDepth: options.maxDepth ?? LARGEST_COUNT,
      maxBins: options.maxBins,
      minLeafRows: options.minInstancesPerNode,
      minGain: options.minInfoGain,
      minCategoryRows,
      l1: options.regParam * options.elasticNetParam,
      l2: options.regParam * (1 - options.elasticNetParam),
      rowShare: options.subsamplingRate,
      featuresPerNode: featuresPerNode(options.featureSubsetStrategy, inputs.features.length),
      patience: options.earlyStoppingRounds ?? DEFAULT_PATIENCE,
      tolerance: options.validationTol,
      seed: options.seed,
    },
  };
  const treesPerRound = "classes" in target && target.classCount > 2 ? target.classCount : 1;
  const progress = { phase: "fit", total: options.maxIter * treesPerRound } as const;
  return {
    ...inputs,
    ...(await runJob((addon, settings) => addon.boost({ ...job, run: settings }), progress, run)),
  };
}
