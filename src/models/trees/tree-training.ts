import { loadAddon } from "../../compute/addon.js";
import type { NativeGrowth, NativeTable } from "../../compute/trees.js";
import { OptionError } from "../../core/errors.js";
import type { Frame } from "../../core/frames/frame.js";
import { fieldOf, LARGEST_COUNT, type Resolved } from "../../core/options.js";
import type { RunOptions } from "../../core/running/run.js";
import { isShared, shared } from "../../core/stages/shared-work.js";
import type { Target } from "../../core/stages/target.js";
import { predictedFields } from "../../core/tasks/tasks.js";
import { quote } from "../../core/wording.js";
import { streamedPart } from "../../data/streamed/batches.js";
import { loaded } from "../../data/streamed/loading.js";
import { featureColumns, type LearnerOptions, type TrainingRows } from "../supervised.js";
import { binStreamed } from "./streamed-bins.js";
import { learnInputs, type TreeInputs } from "./tree-inputs.js";
import type { treeOptions } from "./tree-options.js";

type Options = LearnerOptions &
  Resolved<typeof treeOptions> & {
    readonly minInstancesPerNode: number;
    readonly minInfoGain: number;
    readonly validationIndicatorCol?: string;
    readonly validationGroupCol?: string;
    readonly validationFraction?: number;
    readonly numBags?: number;
    readonly offsetCol?: string;
    readonly groupCol?: string;
    readonly eventCol?: string;
  };

function defaultColumns(frame: Frame, options: Options): readonly string[] {
  if (frame.has("features") && frame.column("features").kind === "vector") return ["features"];
  const rawLabel = fieldOf(fieldOf(frame.column(options.labelCol), "indexing"), "source");
  const roles = [
    options.labelCol,
    rawLabel,
    options.weightCol,
    options.validationIndicatorCol,
    options.validationGroupCol,
    options.offsetCol,
    options.groupCol,
    options.eventCol,
  ];
  // A stray vector, such as another model's probabilities, is an error and not a feature.
  return frame.columnNames.filter((name) => !roles.includes(name) && frame.scalar(name));
}

function featuresPerNode(strategy: Options["featureSubsetStrategy"], count: number): number {
  if (strategy === "1" || Number(strategy) > 1) return Number(strategy);
  const named: Partial<Record<typeof strategy, number>> = {
    all: count,
    sqrt: Math.sqrt(count),
    log2: Math.log2(count),
    onethird: count / 3,
  };
  // Rounding can put a product such as 0.28 × 25 just above its whole number.
  const wanted = named[strategy] ?? Number(strategy) * count - 1e-9;
  return Math.max(1, Math.ceil(wanted));
}

export function minCategoryRowsOf({ minInstancesPerNode }: Options): number {
  return Math.ceil(minInstancesPerNode / 2);
}

export function growthOf(options: Options, featureCount: number) {
  return {
    maxDepth: options.maxDepth ?? LARGEST_COUNT,
    maxBins: options.maxBins,
    minLeafRows: options.minInstancesPerNode,
    minGain: options.minInfoGain,
    featuresPerNode: featuresPerNode(options.featureSubsetStrategy, featureCount),
  };
}

export interface PreparedTrees {
  readonly inputs: TreeInputs;
  readonly table: NativeTable;
  readonly growth: NativeGrowth;
  /** Set if the table has bins of its own, to be freed after the fit. */
  readonly release?: () => void;
}

/**
 * Prepares the inputs that every tree learner gives the addon. The `validation` rows do not affect
 * the lists of levels.
 */
export async function prepareTrees(
  { frame: given, target, weights }: TrainingRows<Target>,
  options: Options,
  validation: Uint8Array | undefined,
  run: RunOptions,
): Promise<PreparedTrees> {
  // Each bag has edges of its own, and so needs the values.
  const frame = options.numBags === 1 ? given : await loaded(given, run);
  const otherwise = options.inputCols || options.featuresCol ? [] : defaultColumns(frame, options);
  const outputs = predictedFields(target).map(({ name }) => name);
  const names = featureColumns(options, otherwise, outputs);
  const role = (["offsetCol", "eventCol"] as const).find((name) => names.includes(options[name]!));
  if (role)
    throw new OptionError(role, `${quote(options[role])} cannot be both ${role} and a feature`);
  const minCategoryRows = minCategoryRowsOf(options);
  const { labelCol, weightCol, validationIndicatorCol, validationFraction, seed, maxBins } =
    options;
  const watched = validation && [
    labelCol,
    validationIndicatorCol,
    options.validationGroupCol,
    validationFraction,
    seed,
  ];
  const key = [names, options.minInstancesPerNode, watched];
  const { inputs, table } = await shared(frame, ["tree inputs", ...key], () =>
    learnInputs(frame, names, minCategoryRows, validation, run),
  );
  const growth = { ...growthOf(options, inputs.features.length), minCategoryRows };
  const streamed = streamedPart(frame.select(...names))?.columnNames;
  if (streamed) {
    const job = { table, weights, validation, maxBins, minLeafRows: growth.minLeafRows };
    const binned = await binStreamed(frame.select(...streamed), job, run);
    const { closeBins } = await loadAddon(run);
    return { inputs, table: binned, growth, release: () => closeBins({ bins: binned.bins! }) };
  }
  const addon = isShared(frame) && (await loadAddon(run));
  const bins = addon
    ? shared(frame, ["bins", ...key, maxBins, weightCol], addon.openBins, (opened) =>
        addon.closeBins({ bins: opened }),
      )
    : undefined;
  return { inputs, table: { ...table, bins }, growth };
}
