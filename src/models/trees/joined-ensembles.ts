import type { Ensemble } from "../../compute/trees.js";

/** Lists the rounds of each ensemble, with how far through it each is. */
function roundsOf(ensembles: readonly Ensemble[]) {
  return ensembles.flatMap(({ treeStarts, baseScores }, part) => {
    const length = (treeStarts.length - 1) / baseScores.length;
    return Array.from({ length }, (_, round) => ({ part, round, progress: round / length }));
  });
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

/** One list of trees, in the order of `rounds`, whose sum is that of the ensembles over `divisor`. */
function join(
  ensembles: readonly Ensemble[],
  rounds: ReturnType<typeof roundsOf>,
  divisor: number,
): Ensemble {
  const treesPerRound = ensembles[0]!.baseScores.length;
  const nodeCount = ensembles.reduce((count, { feature }) => count + feature.length, 0);
  const sets = joined(
    Uint8Array,
    ensembles.map((own) => own.sets),
  );
  const lists = joined(
    Int32Array,
    ensembles.map((own) => own.levelLists ?? new Int32Array()),
  );
  const all = {
    baseScores: ensembles[0]!.baseScores.map(
      (_, at) => ensembles.reduce((sum, own) => sum + own.baseScores[at]!, 0) / divisor,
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
  for (const [place, { part, round }] of rounds.entries()) {
    const own = ensembles[part]!;
    const starts = own.treeStarts.subarray(round * treesPerRound, (round + 1) * treesPerRound + 1);
    const shift = to - starts[0]!;
    all.treeStarts.set(
      starts.map((start) => start + shift),
      place * treesPerRound,
    );
    for (let node = starts[0]!; node < starts[treesPerRound]!; node++, to++) {
      const set = own.setStart[node]!;
      all.feature[to] = own.feature[node]!;
      all.leftChild[to] = own.leftChild[node]! + (own.feature[node]! < 0 ? 0 : shift);
      all.missingLeft[to] = own.missingLeft[node]!;
      all.threshold[to] = own.threshold[node]!;
      // A list's place counts down from -2, and -1 is for no set.
      all.setStart[to] =
        set + (set >= 0 ? sets.starts[part]! : set < -1 ? -lists.starts[part]! : 0);
      all.value[to] = own.value[node]! / divisor;
      all.gain[to] = own.gain[node]! / divisor;
      all.rowCount[to] = own.rowCount[node]!;
    }
  }
  return all;
}

/** The ensembles' rounds are interleaved, so that any start of the list has some of all. */
export function meanOfEnsembles(ensembles: readonly Ensemble[]): Ensemble {
  const rounds = roundsOf(ensembles).sort((left, right) => left.progress - right.progress);
  return join(ensembles, rounds, ensembles.length);
}

/** The ensembles' rounds follow each other. */
export function sumOfEnsembles(ensembles: readonly Ensemble[]): Ensemble {
  return join(ensembles, roundsOf(ensembles), 1);
}
