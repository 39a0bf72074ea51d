import type { Ensemble } from "../../compute/trees.js";
import { clusterOf } from "../../core/cluster/cluster.js";
import { DataError } from "../../core/errors.js";
import type { Column, Field } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { fieldOf, type Resolved } from "../../core/options.js";
import type { FitOptions, RunOptions } from "../../core/running/run.js";
import { LIFETIMES } from "../../core/scores/lifetimes.js";
import { offsetsOf, type RegressionTarget } from "../../core/stages/target.js";
import { eventsOf, logTimesOf, timesOf } from "../../core/tasks/survival.js";
import { quote } from "../../core/wording.js";
import { registerStage } from "../../registry/registry.js";
import { ensure } from "../../registry/state-checks.js";
import { checkOutputs, regressionRows } from "../supervised.js";
import { BoostedEstimator, resolveBoosting } from "../trees/boosted-estimator.js";
import { boost } from "../trees/boosting.js";
import { type GBTSurvivalRegressorOptions, gbtSurvivalOptions } from "../trees/boosting-options.js";
import { exportTrees } from "../trees/onnx/export-trees.js";
import type { TreeInputs } from "../trees/tree-inputs.js";
import { TreeModel } from "../trees/tree-model.js";
import { checkTreeState } from "../trees/tree-state.js";
import { chancesOf, exportChances, horizonColumn } from "./chances.js";
import { fitLifetime, joinResiduals, type Residuals, sampleRows } from "./fit-lifetime.js";

type Options = Resolved<typeof gbtSurvivalOptions>;

/** With fewer events among the validation rows, their scale would be mostly chance. */
const MIN_EVENTS = 10;

/**
 * Gradient-boosted trees for the time to an event, of which some rows have seen none yet: an
 * accelerated failure time model (Barnwal, Cho and Hocking, 2022). It predicts the median time.
 */
export class GBTSurvivalRegressor extends BoostedEstimator<GBTSurvivalRegressionModel> {
  readonly type = "GBTSurvivalRegressor";
  readonly options: Options;

  constructor(options: GBTSurvivalRegressorOptions) {
    super(options);
    const resolved = resolveBoosting(this.type, gbtSurvivalOptions, options ?? {});
    // The rows that trees learn from would make the scale seem too small, so some are always watched.
    const isWatched =
      resolved.earlyStoppingRounds || resolved.validationIndicatorCol || resolved.numBags > 1;
    this.options =
      isWatched || resolved.scale
        ? resolved
        : Object.freeze({ ...resolved, earlyStoppingRounds: resolved.maxIter });
  }

  protected async learn(data: Frame, run: FitOptions): Promise<GBTSurvivalRegressionModel> {
    const { options } = this;
    const { labelCol, eventCol, offsetCol, distribution, horizons } = options;
    const [cluster, lifetime] = [clusterOf(run), LIFETIMES[distribution]];
    checkOutputs(horizons.map(horizonColumn), data.columnNames);
    // Checked on all the rows, so that an error names the caller's row.
    timesOf(data, labelCol);
    const allEvents = eventsOf(data, eventCol);
    const rows = regressionRows(
      cluster,
      data,
      options,
      offsetCol ? { offset: { column: offsetCol } } : {},
    );
    const { frame, weights } = rows;
    const events = frame === data ? allEvents : eventsOf(frame, eventCol);
    if (!cluster.allReduceAny(events.includes(1)))
      throw new DataError(
        `the event ${quote(eventCol)} happened in none of the training rows, so no time can be learnt`,
        { column: eventCol },
      );
    const logTimes = logTimesOf(cluster, rows.labels);
    const offsets = offsetCol ? offsetsOf(frame, offsetCol) : undefined;

    const residualsAt = (
      sample: ReturnType<typeof sampleRows>,
      scoreOf: (at: number, row: number) => number,
    ) =>
      joinResiduals(
        cluster.allGather<Residuals>({
          residuals: Float64Array.from(sample.rows, (row, at) => logTimes[row]! - scoreOf(at, row)),
          events: Int32Array.from(sample.rows, (row) => events[row]!),
          weights: sample.counts.map((count, at) => count * (weights?.[sample.rows[at]!] ?? 1)),
        }),
      );
    const sample = sampleRows(cluster, events);
    const constant = fitLifetime(
      lifetime,
      residualsAt(sample, () => 0),
    );
    const start =
      offsets || options.scale
        ? fitLifetime(
            lifetime,
            residualsAt(sample, (_, row) => offsets?.[row] ?? 0),
            options.scale,
          )
        : constant;
    const baseline = { median: Math.exp(constant.shift), scale: constant.scale };
    const targetAt = (scale: number) => ({
      ...rows.target,
      survival: { eventCol, distribution, scale, baseline },
    });
    const modelOf = (trees: TreeInputs & { readonly ensemble: Ensemble }, scale: number) =>
      new GBTSurvivalRegressionModel({
        options: this.savedOptions,
        target: targetAt(scale),
        link: "exponential",
        ...trees,
      });

    const heldOut: Residuals[] = [];
    const onWatched = async (
      trees: TreeInputs & { readonly ensemble: Ensemble },
      marks: Uint8Array,
    ) => {
      const watched = sampleRows(cluster, events, marks);
      const scores = await modelOf(trees, start.scale).predictRows(
        frame.take(watched.rows),
        "identity",
        1,
        { signal: run.signal, threads: run.threads },
      );
      heldOut.push(residualsAt(watched, (at, row) => scores[at]! + (offsets?.[row] ?? 0)));
    };
    const times = {
      // This shift makes a score the logarithm of the median, whatever the distribution.
      labels: logTimes.map((logTime) => logTime + lifetime.median * start.scale),
      events,
      distribution,
      scale: start.scale,
      start: start.shift,
    };
    const loss = {
      target: times,
      link: "exponential",
      ...(!options.scale && { onWatched }),
    } as const;
    const trees = await boost({ ...rows, target: targetAt(start.scale) }, loss, options, run);

    const unseen = joinResiduals(heldOut);
    if (unseen.events.filter(Boolean).length < MIN_EVENTS) return modelOf(trees, start.scale);
    const { shift, scale } = fitLifetime(lifetime, unseen);
    const baseScores = trees.ensemble.baseScores.map((base) => base + shift);
    return modelOf({ ...trees, ensemble: { ...trees.ensemble, baseScores } }, scale);
  }
}

/** The trees of a GBTSurvivalRegressor. Its `target.survival` has the distribution and its scale. */
export class GBTSurvivalRegressionModel extends TreeModel<Options, RegressionTarget> {
  readonly type = "GBTSurvivalRegressionModel";
  /** @internal */
  protected readonly family = "gbt";

  override get outputs(): readonly Field[] {
    const chances = this.state.options.horizons.map(
      (time) => ({ name: horizonColumn(time), kind: "number" }) as const,
    );
    return [...super.outputs, ...chances];
  }

  protected override async compute(frame: Frame, run: RunOptions): Promise<Column[]> {
    const medians = await this.predictNumbers(frame, run);
    const chances = this.state.options.horizons.map((time) =>
      chancesOf(this.target.survival!, medians, time),
    );
    return [medians, ...chances].map((values) => ({ kind: "number", values }));
  }
}

registerStage({
  type: "GBTSurvivalRegressionModel",
  restore(state: GBTSurvivalRegressionModel["state"]) {
    ensure(gbtSurvivalOptions.horizons.type.accepts(fieldOf(state.options, "horizons")), "options");
    ensure(state.link === "exponential", "outputs");
    return new GBTSurvivalRegressionModel(checkTreeState(state, "survival"));
  },
  *onnx(graph, model, inputs) {
    const [medians] = yield* exportTrees(graph, model, inputs);
    const chances = model.state.options.horizons.map((time) =>
      exportChances(graph, model.target.survival!, medians as string, time),
    );
    return [medians!, ...chances];
  },
});
