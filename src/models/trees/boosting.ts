import { runJob } from "../../compute/job.js";
import type { BoostingResult, NativeTarget } from "../../compute/trees.js";
import { DataError, OptionError } from "../../core/errors.js";
import type { Frame } from "../../core/frame.js";
import { dealParts } from "../../core/partition.js";
import type { RunOptions } from "../../core/run.js";
import type { Target } from "../../core/target.js";
import { counted, quote } from "../../core/wording.js";
import type { TrainingRows } from "../supervised.js";
import { type BoostingOptions, boostingOptions } from "./boosting-options.js";
import { directionsOf } from "./monotone.js";
import type { TreeInputs } from "./tree-inputs.js";
import { prepareTrees } from "./tree-training.js";

const DEFAULT_PATIENCE = 10;

export interface BoostedTrees extends BoostingResult, TreeInputs {}

function refuseIdle(
  options: BoostingOptions,
  names: readonly (keyof typeof boostingOptions)[],
  condition: string,
): void {
  const idle = names.find((name) => options[name] !== boostingOptions[name].default);
  if (idle) throw new OptionError(idle, `${idle} has no effect unless ${condition}`);
}

function validationRows(
  frame: Frame,
  target: NativeTarget,
  options: BoostingOptions,
): Uint8Array | undefined {
  const { validationIndicatorCol: column, validationFraction: share } = options;
  if (!column && !options.earlyStoppingRounds) {
    refuseIdle(options, ["validationFraction", "validationTol"], "earlyStoppingRounds is set");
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

export async function boost(
  rows: TrainingRows<Target>,
  target: NativeTarget,
  options: BoostingOptions,
  run: RunOptions,
): Promise<BoostedTrees> {
  const dart = options.boostingType === "dart";
  if (!dart) refuseIdle(options, ["dropRate", "skipDrop", "maxDrop"], 'boostingType is "dart"');
  const validation = validationRows(rows.frame, target, options);
  const { inputs, table, growth } = await prepareTrees(rows, options, validation, run);
  const job = {
    table,
    target,
    weights: rows.weights,
    validation,
    options: {
      ...growth,
      rounds: options.maxIter,
      stepSize: options.stepSize,
      maxLeaves: options.numLeaves,
      l1: options.regParam * options.elasticNetParam,
      l2: options.regParam * (1 - options.elasticNetParam),
      rowShare: options.subsamplingRate,
      directions: directionsOf(options.monotoneConstraints, inputs.features, rows.target),
      dropRate: dart ? options.dropRate : 0,
      skipChance: options.skipDrop,
      mostDropped: options.maxDrop,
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
