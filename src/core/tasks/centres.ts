import type { Cluster } from "../cluster/cluster.js";
import { pooledMean, pooledMedian, pooledSum } from "../cluster/pooled.js";
import { weightedQuantile } from "../cluster/weighted-quantile.js";
import type { Frame } from "../frames/frame.js";
import { type Centres, offsetsOf, type RegressionTarget } from "../stages/target.js";

// A regression's baseline predicts a constant. With an offset it is a constant rate, as a model that
// knew only the exposure would otherwise seem to have learnt something.

type Judged = Pick<RegressionTarget, "loss" | "offset">;

/** Each row's exposure, if the model has an offset on the scale of logarithms. */
export function exposuresIn(frame: Frame, { offset }: Judged): Float64Array | undefined {
  return offset?.link === "log" ? offsetsOf(frame, offset.column).map(Math.exp) : undefined;
}

function shiftsIn(frame: Frame, { offset }: Judged): Float64Array | undefined {
  return offset?.link === "identity" ? offsetsOf(frame, offset.column) : undefined;
}

export function centresOf(
  cluster: Cluster,
  frame: Frame,
  judged: Judged,
  labels: Float64Array,
  weights: Float64Array | undefined,
): Centres {
  const { loss } = judged;
  const [exposures, shifts] = [exposuresIn(frame, judged), shiftsIn(frame, judged)];
  const values =
    exposures || shifts
      ? labels.map((label, row) => (exposures ? label / exposures[row]! : label - shifts![row]!))
      : labels;
  const scaled = (power: number) =>
    exposures?.map((exposure, row) => exposure ** power * (weights?.[row] ?? 1)) ?? weights;
  // These weights make each centre the best constant for its own loss.
  const [forMean, forQuantiles] = [
    scaled(2 - (loss?.metric === "deviance" ? loss.power : 0)),
    scaled(1),
  ];
  const quantileAt = (share: number) => weightedQuantile(cluster, values, forQuantiles, share);
  return {
    mean: forMean
      ? pooledSum(
          cluster,
          values.map((value, row) => value * forMean[row]!),
        ) / pooledSum(cluster, forMean)
      : pooledMean(cluster, values),
    median: forQuantiles ? quantileAt(0.5) : pooledMedian(cluster, values),
    ...(loss?.metric === "pinball" && { quantile: quantileAt(loss.quantile) }),
  };
}

/** What the baseline predicts for each row, from one of its centres. */
export function baselineFrom(frame: Frame, judged: Judged, centre: number): Float64Array {
  return (
    exposuresIn(frame, judged)?.map((exposure) => centre * exposure) ??
    shiftsIn(frame, judged)?.map((shift) => centre + shift) ??
    new Float64Array(frame.rowCount).fill(centre)
  );
}
