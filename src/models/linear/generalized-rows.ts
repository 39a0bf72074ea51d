import type { Distribution } from "../../compute/linear.js";
import type { Cluster } from "../../core/cluster/cluster.js";
import { pooledSum } from "../../core/cluster/pooled.js";
import { DataError, ROW } from "../../core/errors.js";
import type { Frame } from "../../core/frames/frame.js";
import { numericLabels } from "../../core/stages/target.js";
import { quote } from "../../core/wording.js";
import { isLeastSquares } from "./distributions.js";

// The checks of a generalised linear model's labels.

function labelRange(distribution: Distribution): { min: number; max: number; words: string } {
  if (distribution.link !== "power") return { min: 0, max: 1, words: "shares from 0 to 1" };
  if (distribution.variancePower === 0) return { min: -Infinity, max: Infinity, words: "numbers" };
  return distribution.variancePower < 2
    ? { min: 0, max: Infinity, words: "labels of 0 or more" }
    : { min: Number.MIN_VALUE, max: Infinity, words: "labels above 0" };
}

/** Throws for a label that the family cannot have, unless it is missing or its row has the weight 0. */
export function checkLabels(
  data: Frame,
  { labelCol, weightCol, family }: { labelCol: string; weightCol?: string; family: string },
  distribution: Distribution,
): void {
  const labels = numericLabels(data, labelCol, { gaps: true });
  const weights = weightCol === undefined ? undefined : data.numbers(weightCol);
  const { min, max, words } = labelRange(distribution);
  for (let row = 0; row < labels.length; row++) {
    const label = labels[row]!;
    if (!(label < min || label > max) || weights?.[row] === 0) continue;
    const remedy =
      label === 0 ? ". Drop such rows, or use tweedie with a variancePower between 1 and 2" : "";
    throw new DataError(
      `the label ${quote(labelCol)} is ${label} in ${ROW}; the ${family} family takes only ${words}${remedy}`,
      { column: labelCol, row: row + 1 },
    );
  }
}

/** Throws if the labels' mean is one that no finite score gives. */
export function checkMeanLabel(
  cluster: Cluster,
  { labels, weights }: { labels: Float64Array; weights: Float64Array | undefined },
  labelCol: string,
  distribution: Distribution,
): void {
  if (isLeastSquares(distribution)) return;
  const refuse = (problem: string) =>
    new DataError(`the label ${quote(labelCol)} ${problem}`, { column: labelCol });
  for (const end of distribution.link === "power" ? [0] : [0, 1]) {
    if (!cluster.allReduceAny(labels.some((label) => label !== end)))
      throw refuse(`is ${end} in every training row, which this link cannot predict`);
  }
  if (distribution.link !== "power" || distribution.variancePower > 0) return;
  const weighted = weights ? labels.map((label, row) => label * weights[row]!) : labels;
  if (distribution.linkPower !== -1 && pooledSum(cluster, weighted) <= 0)
    throw refuse("has a mean of 0 or less, but this link predicts only numbers above 0");
}
