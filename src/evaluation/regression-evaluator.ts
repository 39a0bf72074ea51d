import { OptionError } from "../core/errors.js";
import type { Frame } from "../core/frames/frame.js";
import {
  columnName,
  defaulted,
  type Given,
  number,
  oneOf,
  optional,
  type Resolved,
  required,
  resolveOptions,
} from "../core/options.js";
import { regressionMetrics, weightedMean } from "../core/scores/metrics.js";
import { concordanceOf, giniOf, ndcgOf } from "../core/scores/orders.js";
import { lossesOf } from "../core/scores/own-losses.js";
import { numericLabels, type OwnLoss } from "../core/stages/target.js";
import { gainsOf, ndcgOptions, queriesOf, rowsOfQueries } from "../core/tasks/ranking.js";
import { eventsOf } from "../core/tasks/survival.js";
import { Evaluator, evaluatorOptions } from "./evaluator.js";

export const regressionEvaluatorOptions = {
  metricName: required(
    oneOf(
      "rmse",
      "mse",
      "mae",
      "r2",
      "explainedVariance",
      "var",
      "deviance",
      "pinball",
      "gini",
      "ndcg",
      "concordance",
    ),
    "`var` is Spark's explained variance, in the label's squared units: the predictions' mean squared distance from the mean label.",
  ),
  ...evaluatorOptions,
  predictionCol: defaulted(columnName, "prediction", "The predicted values."),
  variancePower: optional(
    number({ min: 1 }),
    "For `deviance`, which needs it: 1 for Poisson, 2 for gamma, or Tweedie's power.",
  ),
  quantile: optional(number({ above: 0, below: 1 }), "For `pinball`, which needs it."),
  groupCol: optional(columnName, "For `ndcg`, which needs it: each row's query."),
  ...ndcgOptions,
  eventCol: optional(
    columnName,
    "For `concordance`, which needs it: 1 where the event was seen, and 0 where the time is censored.",
  ),
};

/** The options that one metric needs, and no other takes. */
const OWN_OPTIONS = {
  deviance: "variancePower",
  pinball: "quantile",
  ndcg: "groupCol",
  concordance: "eventCol",
} as const;

export type RegressionEvaluatorOptions = Given<typeof regressionEvaluatorOptions>;

/** Evaluates a model that predicts a numeric label. */
export class RegressionEvaluator extends Evaluator<Resolved<typeof regressionEvaluatorOptions>> {
  constructor(given: RegressionEvaluatorOptions) {
    const options = resolveOptions("RegressionEvaluator", regressionEvaluatorOptions, given ?? {});
    super("RegressionEvaluator", options, options.predictionCol);
    for (const [metric, name] of Object.entries(OWN_OPTIONS)) {
      if ((options.metricName === metric) === (options[name] !== undefined)) continue;
      throw new OptionError(
        name,
        `${this.type} takes ${name} with, and only with, the metric ${metric}`,
      );
    }
  }

  /** @internal */
  override get hasClasses(): boolean {
    return false;
  }

  protected measure(frame: Frame, weights: Float64Array | undefined): number {
    const { metricName, labelCol, predictionCol } = this.options;
    const truth = numericLabels(frame, labelCol);
    const values = frame.numbers(predictionCol);
    this.checkPredictions(predictionCol, values, 1);
    const { variancePower, quantile, groupCol, gain, ndcgAt, eventCol } = this.options;
    const meanOf = (loss: OwnLoss) => weightedMean(lossesOf(loss, truth, values), weights);
    switch (metricName) {
      case "deviance":
        return meanOf({ metric: metricName, power: variancePower! });
      case "pinball":
        return meanOf({ metric: metricName, quantile: quantile! });
      case "gini":
        return giniOf(truth, values)(weights);
      case "ndcg": {
        const queries = rowsOfQueries(queriesOf(frame, groupCol!));
        return ndcgOf(queries, gainsOf(frame, labelCol, gain), values, [ndcgAt])(weights)[0]!;
      }
      case "concordance":
        return concordanceOf(truth, eventsOf(frame, eventCol!), values)(weights);
      case "var": {
        const centre = weightedMean(truth, weights);
        return weightedMean(
          truth.map((_, row) => (values[row]! - centre) ** 2),
          weights,
        );
      }
      default:
        return regressionMetrics(truth, { values, stride: 1 }, weights)[metricName]!;
    }
  }
}
