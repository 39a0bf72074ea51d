import type { Column, Field } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { columnName, defaulted, flag, number, optional } from "../../core/options.js";
import type { RunOptions } from "../../core/running/run.js";
import { intervalColumns } from "../../core/scores/coverage.js";
import type { StageState } from "../../core/stages/saved-stage.js";
import type { Transformer } from "../../core/stages/stage.js";
import type { RegressionTarget } from "../../core/stages/target.js";
import {
  exportInner,
  restoreInnerModels,
  type WrapperState,
} from "../../models/wrappers/wrapper.js";
import type { StageExporter } from "../../onnx/vectors.js";
import { registerStage, restoreStage } from "../../registry/registry.js";
import { areNames, ensure } from "../../registry/state-checks.js";
import { AdjustedModel } from "../adjusting/adjusted-model.js";
import { innerOption } from "../adjusting/adjusting-estimator.js";
import { type HeldOutSettings, heldOutOptions } from "../adjusting/held-out.js";

export const intervalLevel = number({ above: 0, below: 1 });

const { probabilityCol: _probabilityCol, stratified: _stratified, ...foldOptions } = heldOutOptions;

export const conformalOptions = {
  regressor: innerOption("regressor"),
  level: defaulted(intervalLevel, 0.9, "The share of new labels that the intervals should hold."),
  ...foldOptions,
  lowCol: optional(columnName, "Where the low ends go. By default, `predictionCol` and `_low`."),
  highCol: optional(columnName, "Where the high ends go. By default, `predictionCol` and `_high`."),
};

interface ConformalState extends WrapperState<HeldOutSettings, RegressionTarget> {
  /** Predicts the square root of a row's scale. Without it, every scale is 1. */
  readonly spread?: StageState;
  /** The interval's ends, in scales from the prediction. */
  readonly low: number;
  readonly high: number;
  /** If set, an interval goes below 0 only as far as its prediction does. */
  readonly nonNegative: boolean;
}

/**
 * The predictions as the model of the spread reads them. They are rounded, so that a runtime whose
 * last digits differ still takes the same branches.
 */
export const rounded = (predictions: ArrayLike<number>) =>
  Float64Array.from(predictions, Math.fround);

/** A regressor that also gives the ends of an interval around each prediction. */
export class ConformalRegressionModel extends AdjustedModel<ConformalState> {
  readonly type = "ConformalRegressionModel";
  /** @internal */
  readonly spread: Transformer | undefined;
  readonly #inputs: readonly Field[];

  /** @internal Models come from `fit` and `load`. */
  constructor(state: Omit<ConformalState, "models">, models: readonly Transformer[]) {
    super(state, models);
    this.spread = state.spread && restoreStage(state.spread);
    const { inputs } = this.unadjusted;
    const known = new Set([this.target.predictionCol, ...inputs.map(({ name }) => name)]);
    const more = this.spread?.inputs.filter(({ name }) => !known.has(name)) ?? [];
    this.#inputs = [...more, ...inputs];
  }

  override get inputs(): readonly Field[] {
    return this.#inputs;
  }

  override get outputs(): readonly Field[] {
    const ends = intervalColumns(this.target).map((name): Field => ({ name, kind: "number" }));
    return [...super.outputs, ...ends];
  }

  /** @internal */
  override get children(): readonly Transformer[] {
    return this.spread ? [...this.models, this.spread] : this.models;
  }

  protected async compute(frame: Frame, run: RunOptions): Promise<Column[]> {
    const { target, low, high, nonNegative } = this.state;
    const predictions = await this.predictInner(this.unadjusted, frame, run);
    const roots =
      this.spread &&
      (await this.predictInner(
        this.spread,
        frame.withColumn(target.predictionCol, rounded(predictions)),
        {
          ...run,
          onProgress: undefined,
        },
      ));
    const [lows, highs] = [predictions.slice(), predictions.slice()];
    for (let row = 0; row < predictions.length; row++) {
      const scale = roots ? roots[row]! * roots[row]! : 1;
      lows[row]! += low * scale;
      highs[row]! += high * scale;
      if (nonNegative) lows[row] = Math.max(lows[row]!, Math.min(0, predictions[row]!));
    }
    return [predictions, lows, highs].map((values) => ({ kind: "number", values }));
  }
}

const exportConformal: StageExporter<ConformalRegressionModel> = function* (graph, model, inputs) {
  const { target, low, high, nonNegative } = model.state;
  const values = new Map(model.inputs.map(({ name }, index) => [name, inputs[index]!]));
  const prediction = yield* exportInner(graph, model.unadjusted, values);
  let scale: string | number = 1;
  if (model.spread) {
    values.set(target.predictionCol, graph.cast(graph.cast(prediction, "float"), "double"));
    const root = yield* exportInner(graph, model.spread, values);
    scale = graph.apply("Mul", [root, root]);
  }
  const endAt = (end: number) => graph.apply("Add", [prediction, graph.apply("Mul", [scale, end])]);
  const lows = nonNegative
    ? graph.apply("Max", [endAt(low), graph.apply("Min", [prediction, 0])])
    : endAt(low);
  return [prediction, lows, endAt(high)];
};

registerStage({
  type: "ConformalRegressionModel",
  options: { ConformalRegressor: conformalOptions },
  restore(state: ConformalState) {
    const { target, low, high, nonNegative, spread } = state;
    const models = restoreInnerModels(state, "regression", 1, 1);
    ensure(
      target.interval !== undefined && areNames([target.predictionCol, ...intervalColumns(target)]),
      "labels",
    );
    ensure(
      [low, high].every(Number.isFinite) && low <= 0 && high >= 0 && flag.accepts(nonNegative),
      "ends",
    );
    ensure(spread === undefined || spread.type === "GBTRegressionModel", "trees of the spread");
    return new ConformalRegressionModel(state, models);
  },
  onnx: exportConformal,
});
