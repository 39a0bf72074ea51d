import type { Cluster } from "../core/cluster/cluster.js";
import { pooledSum } from "../core/cluster/pooled.js";
import type { Warning } from "../core/warning.js";
import { quote } from "../core/wording.js";

/** The exposure itself must fit better by this many standard errors. */
const STANDARD_ERRORS = 3;
/** Larger offsets count as this, so that the sum of their exponentials is finite. */
const MAX_OFFSET = 600;

/**
 * Warns if the labels are proportional to an offset, and not to its exponential as a log link takes
 * them to be. Constant rates are compared by their Poisson likelihoods.
 */
export function unloggedOffset(
  cluster: Cluster,
  column: string,
  offsets: Float64Array,
  labels: Float64Array,
): Warning[] {
  if (cluster.allReduceSum(Number(offsets.some((offset) => offset < 0))) > 0) return [];
  const totalOf = (term: (offset: number, label: number) => number) =>
    pooledSum(
      cluster,
      offsets.map((offset, row) =>
        offset > 0 && labels[row]! >= 0 ? term(Math.min(offset, MAX_OFFSET), labels[row]!) : 0,
      ),
    );
  const fitsBetterThan = (logOfRival: (offset: number) => number) => {
    const shift = Math.log(
      totalOf((offset) => Math.exp(logOfRival(offset))) / totalOf((offset) => offset),
    );
    const gainOf = (offset: number, label: number) =>
      label * (Math.log(offset) - logOfRival(offset) + shift);
    const error = Math.sqrt(totalOf((offset, label) => gainOf(offset, label) ** 2));
    // Offsets that are all alike differ only by rounding.
    return totalOf(gainOf) > Math.max(STANDARD_ERRORS * error, 1e-6 * totalOf((_, label) => label));
  };
  // Claims often grow more slowly than a true exposure, but still far faster than its logarithm.
  if (!(fitsBetterThan((offset) => offset) && fitsBetterThan((offset) => 2 * Math.log(offset))))
    return [];
  return [
    {
      code: "unlogged-offset",
      column,
      message: `the offset ${quote(column)} is taken as a logarithm, but the label is more nearly proportional to the column itself. If it is an exposure, give its logarithm as the offset.`,
    },
  ];
}
