import { isRecord } from "../core/options.js";
import type { StageState } from "../core/pipeline.js";
import type { Transformer } from "../core/stage.js";
import type { Target } from "../core/target.js";
import { OrdinalClassificationModel } from "../models/wrappers/ordinal-classifier.js";
import {
  bucketOptions,
  QuantileBucketRegressionModel,
} from "../models/wrappers/quantile-buckets.js";
import {
  shiftOptions,
  TransformedTargetRegressionModel,
} from "../models/wrappers/transformed-target.js";
import { type WrapperState, widthOf } from "../models/wrappers/wrapper.js";
import { ensure, isFiniteArray, isTarget } from "./state-checks.js";

/** How to rebuild the models that hold others, given how to rebuild any. */
export function wrapperReaders(restore: (stage: StageState) => Transformer) {
  /** There must be `count` inner models, each of `width` answers. */
  const innerModels = (
    state: WrapperState,
    task: Target["task"],
    count: number,
    width: number,
  ): Transformer[] => {
    ensure(isRecord(state.options), "options");
    ensure(state.target.task === task && isTarget(state.target), "labels");
    const models = state.models.map(restore);
    ensure(
      models.length === count && models.every((model) => widthOf(model) === width),
      "inner models",
    );
    return models;
  };
  return {
    OrdinalClassificationModel: (state: OrdinalClassificationModel["state"]) =>
      new OrdinalClassificationModel(
        state,
        innerModels(state, "classification", state.target.classes.length - 1, 2),
      ),
    TransformedTargetRegressionModel: (state: TransformedTargetRegressionModel["state"]) => {
      const { shift, transform } = state.options;
      ensure(transform === "log" && shiftOptions.shift.type.accepts(shift), "options");
      return new TransformedTargetRegressionModel(state, innerModels(state, "regression", 1, 1));
    },
    QuantileBucketRegressionModel: (state: QuantileBucketRegressionModel["state"]) => {
      const { means, options } = state;
      ensure(bucketOptions.statistic.type.accepts(options.statistic), "options");
      ensure(means.length > 1 && isFiniteArray(means, means.length), "buckets");
      const models = innerModels(state, "regression", 1, means.length);
      return new QuantileBucketRegressionModel(state, models);
    },
  };
}
