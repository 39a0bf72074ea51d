import { runJob } from "../../compute/job.js";
import type { BoostingResult, NativeTarget } from "../../compute/trees.js";
import { DataError, OptionError } from "../../core/errors.js";
import type { Frame } from "../../core/frame.js";
import { LARGEST_COUNT } from "../../core/options.js";
import { dealParts, rowsWhere } from "../../core/partition.js";
import type { RunOptions } from "../../core/run.js";
import { weightsOf } from "../../core/target.js";
import { counted, quote } from "../../core/wording.js";
import { type BoostingOptions, boostingOptions } from "./boosting-options.js";
import { learnInputs, nativeTable, type TreeInput } from "./tree-inputs.js";

const DEFAULT_PATIENCE = 10;

export interface BoostedTrees extends BoostingResult {
  readonly features: readonly TreeInput[];
}

/** The frame without its rows of weight 0, so that they shape nothing: no class, level or bin. */
export function weightedRows(frame: Frame, { weightCol }: BoostingOptions): Frame {
  if (!weightCol) return frame;
  const weights = weightsOf(frame, weightCol);
  if (!weights.includes(0)) return frame;
  const rows = rowsWhere(frame.rowCount, (row) => weights[row]! > 0);
  if (rows.length > 0) return frame.take(rows);
  throw new DataError(`the weight ${quote(weightCol)} is 0 in every row`, { column: weightCol });
}

function featureNames(
  frame: Frame,
  options: BoostingOptions,
  outputs: readonly string[],
): readonly string[] {
  const { labelCol, weightCol, validationIndicatorCol, inputCols } = options;
  const names =
    inputCols ??
    frame.columnNames.filter(
      (name) => ![labelCol, weightCol, validationIndicatorCol].includes(name),
    );
  if (names.includes(labelCol)) {
    throw new OptionError(
      "inputCols",
      `the label ${quote(labelCol)} cannot also be one of inputCols`,
    );
  }
  if (names.length === 0)
    throw new DataError(`there is no column to learn ${quote(labelCol)} from`);
  const clash = outputs.find(
    (name, index) => name === labelCol || names.includes(name) || outputs.indexOf(name) < index,
  );
  if (clash === undefined) return names;
  throw new OptionError(
    "predictionCol",
    `the output ${quote(clash)} has the name of another column; set predictionCol or probabilityCol`,
  );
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

/** Grows the trees. `outputs` are the columns that the model will add. */
export async function boost(
  frame: Frame,
  target: NativeTarget,
  options: BoostingOptions,
  outputs: readonly string[],
  run: RunOptions,
): Promise<BoostedTrees> {
  const names = featureNames(frame, options, outputs);
  const validation = validationRows(frame, target, options);
  const minCategoryRows = Math.ceil(options.minInstancesPerNode / 2);
  const features = await learnInputs(frame, names, minCategoryRows, validation, run);
  const job = {
    table: nativeTable(frame, features),
    target,
    weights: options.weightCol ? weightsOf(frame, options.weightCol) : undefined,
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
      featuresPerNode: featuresPerNode(options.featureSubsetStrategy, features.length),
      patience: options.earlyStoppingRounds ?? DEFAULT_PATIENCE,
      tolerance: options.validationTol,
      seed: options.seed,
    },
  };
  const treesPerRound = "classes" in target && target.classCount > 2 ? target.classCount : 1;
  const progress = { phase: "fit", total: options.maxIter * treesPerRound } as const;
  return {
    features,
    ...(await runJob((addon, settings) => addon.boost({ ...job, run: settings }), progress, run)),
  };
}
