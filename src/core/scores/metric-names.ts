import { OptionError } from "../errors.js";
import { fieldOf, type OptionType } from "../options.js";
import { listOf, quote } from "../wording.js";

/** The rows that a metric is computed on. */
export interface MetricRows {
  /** The true numbers, or the true classes as their places among the model's classes. */
  readonly labels: Float64Array;
  /** The predictions, in the same form. */
  readonly predictions: Float64Array;
  /** For classification: each row's probabilities, one after another. Otherwise it is empty. */
  readonly probabilities: Float64Array;
  /** 0 for regression. */
  readonly classCount: number;
}

/** The description of a metric. Built-in and user-defined metrics have the same form. */
export interface MetricDefinition {
  readonly name: string;
  /** As a report shows it; by default, the name. */
  readonly title?: string;
  readonly isLargerBetter: boolean;
  /** The range of values that the metric can take. Its confidence intervals are clipped to this. */
  readonly range?: readonly [min: number, max: number];
  /** Built-in metrics have neither of these, as their task computes them together. */
  readonly task?: "regression" | "classification";
  compute?(rows: MetricRows): number;
}

const share = (title: string) => ({ title, isLargerBetter: true, range: [0, 1] }) as const;
const error = (title: string) => ({ title, isLargerBetter: false, range: [0, Infinity] }) as const;
const explained = (title: string) =>
  ({ title, isLargerBetter: true, range: [-Infinity, 1] }) as const;

/** The built-in metrics that can be used to select a model. */
const JUDGING = {
  areaUnderROC: share("ROC AUC"),
  areaUnderPR: share("PR AUC"),
  accuracy: share("accuracy"),
  f1: share("F1"),
  weightedF1: share("weighted F1"),
  macroF1: share("macro F1"),
  r2: explained("R²"),
  logLoss: error("log loss"),
  rmse: error("RMSE"),
  mse: error("MSE"),
  mae: error("MAE"),
  deviance: error("deviance"),
  pinball: error("pinball loss"),
  brier: error("Brier score"),
  gini: { title: "Gini", isLargerBetter: true, range: [-1, 1] } as const,
  ndcg: share("NDCG"),
  concordance: share("concordance"),
  logLikelihood: { title: "log likelihood", isLargerBetter: true },
};

const BUILT_IN = {
  ...JUDGING,
  cost: error("cost per row"),
  precision: share("precision"),
  recall: share("recall"),
  specificity: share("specificity"),
  weightedPrecision: share("weighted precision"),
  weightedRecall: share("weighted recall"),
  macroPrecision: share("macro precision"),
  macroRecall: share("macro recall"),
  explainedVariance: explained("explained variance"),
  skill: explained("skill"),
  shareBelow: share("share at or below"),
  ndcgAt1: share("NDCG@1"),
  ndcgAt3: share("NDCG@3"),
  ndcgAt5: share("NDCG@5"),
  coverage: share("coverage"),
  intervalWidth: error("interval width"),
};

const definitions = new Map<string, MetricDefinition>(
  Object.entries(BUILT_IN).map(([name, definition]) => [name, { name, ...definition }]),
);

/** A built-in metric's name, or that of one that `defineMetric` made. */
export type MetricName = keyof typeof JUDGING | (string & Record<never, never>);

/** A user's metric may take the place of any other built-in one, so that a new one breaks no program. */
const RESERVED =
  /^(areaUnder(ROC|PR)|accuracy|r2|logLoss|r?mse|mae|specificity|explainedVariance|f1|precision|recall|(weighted|macro)(F1|Precision|Recall))$/;

export function registerMetric(definition: MetricDefinition): void {
  if (RESERVED.test(definition.name))
    throw new OptionError(
      "name",
      `${quote(definition.name)} is a built-in metric; choose another name`,
    );
  definitions.set(definition.name, definition);
}

export function metricNamed(name: string): MetricDefinition | undefined {
  return definitions.get(name);
}

/** Returns the definitions of the user-defined metrics among these names. */
export function definedMetrics(names: readonly string[]): MetricDefinition[] {
  return names.flatMap((name) => (definitions.get(name)?.compute ? [definitions.get(name)!] : []));
}

export const nameOfMetric = (metric: MetricName | MetricDefinition): MetricName =>
  typeof metric === "string" ? metric : metric.name;

/** An option that takes a metric to judge a model by. */
export const metricOption: OptionType<MetricName | MetricDefinition> = {
  expects: `one of ${listOf(Object.keys(JUDGING), 20)}, or a defined metric`,
  accepts(value): value is MetricName | MetricDefinition {
    const name = typeof value === "string" ? value : fieldOf(value, "name");
    if (typeof name !== "string") return false;
    return Object.hasOwn(JUDGING, name) || definedMetrics([name]).length > 0;
  },
  parse: (given) => given,
};

export function isLargerBetter(metric: MetricName): boolean {
  return definitions.get(metric)?.isLargerBetter ?? true;
}

export function rangeOfMetric(metric: MetricName): readonly [min: number, max: number] {
  return definitions.get(metric)?.range ?? [-Infinity, Infinity];
}
