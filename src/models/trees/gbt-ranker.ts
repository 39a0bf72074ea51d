import { type Cluster, clusterOf } from "../../core/cluster/cluster.js";
import { pooledLevels } from "../../core/cluster/pooled.js";
import { DataError } from "../../core/errors.js";
import type { CategoryColumn } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import type { Resolved } from "../../core/options.js";
import type { FitOptions } from "../../core/running/run.js";
import type { RegressionTarget } from "../../core/stages/target.js";
import { gainsOf, queriesOf } from "../../core/tasks/ranking.js";
import { quote } from "../../core/wording.js";
import { registerStage } from "../../registry/registry.js";
import { regressionRows } from "../supervised.js";
import { BoostedEstimator, resolveBoosting } from "./boosted-estimator.js";
import { boost } from "./boosting.js";
import { type GBTRankerOptions, gbtRankerOptions } from "./boosting-options.js";
import { exportTrees } from "./onnx/export-trees.js";
import { TreeModel } from "./tree-model.js";
import { checkTreeState } from "./tree-state.js";

type Options = Resolved<typeof gbtRankerOptions>;

/** Numbers the queries alike on all ranks. Throws unless one has rows to compare. */
function numberQueries(cluster: Cluster, column: CategoryColumn, groupCol: string) {
  const { levels, counts } = pooledLevels(cluster, column);
  const used = levels.filter((_, code) => counts[code]! > 0);
  if (used.length === cluster.allReduceSum(column.codes.length)) {
    throw new DataError(
      `every query of ${quote(groupCol)} has one row, so there is nothing to rank; name the column whose value competing rows share`,
      { column: groupCol },
    );
  }
  const numbers = new Map(used.map((level, number) => [level, number]));
  const numberOfCode = Int32Array.from(column.levels, (level) => numbers.get(level) ?? -1);
  return { queries: column.codes.map((code) => numberOfCode[code]!), queryCount: used.length };
}

/** Gradient-boosted trees that order the rows of each query by relevance: LambdaMART (Burges, 2010). */
export class GBTRanker extends BoostedEstimator<GBTRankingModel> {
  readonly type = "GBTRanker";
  readonly options: Options;

  constructor(options: GBTRankerOptions) {
    super(options);
    this.options = resolveBoosting(this.type, gbtRankerOptions, options ?? {});
  }

  protected async learn(data: Frame, run: FitOptions): Promise<GBTRankingModel> {
    const {
      labelCol,
      groupCol,
      gain,
      ndcgAt,
      truncationLevel,
      offsetCol,
      validationGroupCol = groupCol,
    } = this.options;
    const cluster = clusterOf(run);
    // Checked on all the rows, so that an error names the caller's row.
    const all = { gains: gainsOf(data, labelCol, gain), queries: queriesOf(data, groupCol) };
    const rows = regressionRows(
      cluster,
      data,
      this.options,
      offsetCol ? { offset: { column: offsetCol } } : {},
    );
    const { frame } = rows;
    const target = { ...rows.target, ranking: { groupCol, ndcgAt, gain } };
    const ranked = {
      labels: frame === data ? all.gains : gainsOf(frame, labelCol, gain),
      ...numberQueries(
        cluster,
        frame === data ? all.queries : queriesOf(frame, groupCol),
        groupCol,
      ),
      cutoff: ndcgAt,
      truncation: truncationLevel,
    };
    const options = { ...this.options, validationGroupCol };
    return new GBTRankingModel({
      options: this.savedOptions,
      target,
      ...(await boost({ ...rows, target }, { target: ranked, link: "identity" }, options, run)),
    });
  }
}

/** The trees of a GBTRanker. A prediction means something only beside others of the same query. */
export class GBTRankingModel extends TreeModel<Options, RegressionTarget> {
  readonly type = "GBTRankingModel";
  /** @internal */
  protected readonly family = "gbt";
}

registerStage({
  type: "GBTRankingModel",
  restore: (state) => new GBTRankingModel(checkTreeState(state, "ranking")),
  onnx: exportTrees,
});
