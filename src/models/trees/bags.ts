import { loadAddon } from "../../compute/addon.js";
import { runLongJob } from "../../compute/job.js";
import type {
  BinningJob,
  BoostingResult,
  Ensemble,
  NativeBins,
  NativeTarget,
} from "../../compute/trees.js";
import type { Cluster } from "../../core/cluster/cluster.js";
import { DataError } from "../../core/errors.js";
import type { Frame } from "../../core/frames/frame.js";
import type { RunOptions } from "../../core/running/run.js";
import { counted, quote } from "../../core/wording.js";
import { dealWatchedParts } from "../early-stopping.js";
import type { BoostingOptions } from "./boosting-options.js";

// Bagged boosting: each fit watches one fold and learns from the others, and the model is their mean.

/** Returns a function that gives, for a bag, 1 for each row that it watches. */
export function bagMarks(
  cluster: Cluster,
  frame: Frame,
  target: NativeTarget,
  options: BoostingOptions,
): (bag: number) => Uint8Array {
  const { numBags, validationGroupCol: column } = options;
  const shares = new Array<number>(numBags).fill(1);
  const classes = "classes" in target ? target : undefined;
  const folds = dealWatchedParts(cluster, frame, classes, shares, options);
  if (shares.every((_, bag) => cluster.allReduceAny(folds.includes(bag))))
    return (bag) => folds.map((fold) => Number(fold === bag));
  const few = column
    ? `the distinct values of ${quote(column)}`
    : counted(cluster.allReduceSum(frame.rowCount), "row");
  throw new DataError(`${few} are too few for ${numBags} bags; lower numBags`, { column });
}

/** Calls `work` with one binned table for all bags, or with none if there is no `job` to make it. */
export async function withSharedBins<Result>(
  job: BinningJob | undefined,
  run: RunOptions,
  work: (bins: NativeBins | undefined) => Promise<Result>,
): Promise<Result> {
  if (!job) return work(undefined);
  const addon = await loadAddon(run);
  const bins = addon.openBins();
  try {
    const table = { ...job.table, bins };
    await runLongJob(
      (_, settings) => addon.beginBins({ ...job, table, run: settings }),
      undefined,
      run,
    );
    return await work(bins);
  } finally {
    addon.closeBins({ bins });
  }
}

/** The fits' rounds, ordered by how far through its own fit each is, so that any start of the list has some of all. */
function interleavedRounds(ensembles: readonly Ensemble[], treesPerRound: number) {
  return ensembles
    .flatMap(({ treeStarts }, bag) => {
      const length = (treeStarts.length - 1) / treesPerRound;
      return Array.from({ length }, (_, round) => ({ bag, round, progress: round / length }));
    })
    .sort((left, right) => left.progress - right.progress);
}

function joined<Values extends Uint8Array | Int32Array>(
  Kind: new (length: number) => Values,
  parts: readonly Values[],
): { values: Values; starts: number[] } {
  const starts = [0];
  for (const { length } of parts) starts.push(starts.at(-1)! + length);
  const values = new Kind(starts.at(-1)!);
  for (const [at, part] of parts.entries()) values.set(part, starts[at]);
  return { values, starts };
}

/** One list of trees whose sum is the mean of the ensembles' sums. */
export function meanOfEnsembles(ensembles: readonly Ensemble[]): Ensemble {
  const treesPerRound = ensembles[0]!.baseScores.length;
  const rounds = interleavedRounds(ensembles, treesPerRound);
  const nodeCount = ensembles.reduce((count, { feature }) => count + feature.length, 0);
  const sets = joined(
    Uint8Array,
    ensembles.map((own) => own.sets),
  );
  const lists = joined(
    Int32Array,
    ensembles.map((own) => own.levelLists ?? new Int32Array()),
  );
  const mean = {
    baseScores: ensembles[0]!.baseScores.map(
      (_, at) => ensembles.reduce((sum, own) => sum + own.baseScores[at]!, 0) / ensembles.length,
    ),
    treeStarts: new Int32Array(rounds.length * treesPerRound + 1),
    feature: new Int32Array(nodeCount),
    leftChild: new Int32Array(nodeCount),
    missingLeft: new Uint8Array(nodeCount),
    threshold: new Float64Array(nodeCount),
    setStart: new Int32Array(nodeCount),
    value: new Float64Array(nodeCount),
    gain: new Float64Array(nodeCount),
    rowCount: new Float64Array(nodeCount),
    sets: sets.values,
    levelLists: lists.values,
  };
  let to = 0;
  for (const [place, { bag, round }] of rounds.entries()) {
    const own = ensembles[bag]!;
    const starts = own.treeStarts.subarray(round * treesPerRound, (round + 1) * treesPerRound + 1);
    const shift = to - starts[0]!;
    mean.treeStarts.set(
      starts.map((start) => start + shift),
      place * treesPerRound,
    );
    for (let node = starts[0]!; node < starts[treesPerRound]!; node++, to++) {
      const set = own.setStart[node]!;
      mean.feature[to] = own.feature[node]!;
      mean.leftChild[to] = own.leftChild[node]! + (own.feature[node]! < 0 ? 0 : shift);
      mean.missingLeft[to] = own.missingLeft[node]!;
      mean.threshold[to] = own.threshold[node]!;
      // A list's place counts down from -2, and -1 is for no set.
      mean.setStart[to] = set + (set >= 0 ? sets.starts[bag]! : set < -1 ? -lists.starts[bag]! : 0);
      mean.value[to] = own.value[node]! / ensembles.length;
      mean.gain[to] = own.gain[node]! / ensembles.length;
      mean.rowCount[to] = own.rowCount[node]!;
    }
  }
  return mean;
}

/** The loss after each round is the fits' mean; one that has stopped counts with its best. */
export function meanOfFits(fits: readonly BoostingResult[]): BoostingResult {
  const curves = fits.map(({ validationLosses }) => validationLosses);
  const bests = curves.map((losses) => losses.reduce((best, loss) => Math.min(best, loss)));
  const length = Math.max(...curves.map((losses) => losses.length));
  return {
    ensemble: meanOfEnsembles(fits.map(({ ensemble }) => ensemble)),
    validationLosses: Float64Array.from(
      { length },
      (_, round) =>
        curves.reduce((sum, losses, bag) => sum + (losses[round] ?? bests[bag]!), 0) / fits.length,
    ),
  };
}
