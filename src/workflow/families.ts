import { OptionError } from "../core/errors.js";
import { type OptionSpecs, oneOf, parseOptions, resolveOptions } from "../core/options.js";
import type { Estimator } from "../core/stage.js";
import type { Target } from "../core/target.js";
import {
  linearRegressionOptions,
  linearSvcOptions,
  logisticRegressionOptions,
  naiveBayesOptions,
} from "../models/linear/linear-options.js";
import { LinearRegression } from "../models/linear/linear-regression.js";
import { LinearSVC } from "../models/linear/linear-svc.js";
import { LogisticRegression } from "../models/linear/logistic-regression.js";
import { NaiveBayes } from "../models/linear/naive-bayes.js";
import { gbtClassifierOptions, gbtRegressorOptions } from "../models/trees/boosting-options.js";
import { GBTClassifier } from "../models/trees/gbt-classifier.js";
import { GBTRegressor } from "../models/trees/gbt-regressor.js";

export interface Learner {
  readonly Stage: new (options: Readonly<Record<string, unknown>>) => Estimator;
  readonly specs: OptionSpecs;
}

/** What `--model` can name. */
export interface Family extends Partial<Record<Target["task"], Learner>> {
  readonly title: string;
  /** What its learners must be given: the columns as they are, or a vector. */
  readonly takes: "columns" | "numbers" | "counts";
}

const FAMILIES = {
  gbt: {
    title: "boosted trees",
    takes: "columns",
    classification: { Stage: GBTClassifier, specs: gbtClassifierOptions },
    regression: { Stage: GBTRegressor, specs: gbtRegressorOptions },
  },
  logistic: {
    title: "logistic regression",
    takes: "numbers",
    classification: { Stage: LogisticRegression, specs: logisticRegressionOptions },
  },
  linear: {
    title: "linear regression",
    takes: "numbers",
    regression: { Stage: LinearRegression, specs: linearRegressionOptions },
  },
  svm: {
    title: "linear SVM",
    takes: "numbers",
    classification: { Stage: LinearSVC, specs: linearSvcOptions },
  },
  bayes: {
    title: "naive Bayes",
    takes: "counts",
    classification: { Stage: NaiveBayes, specs: naiveBayesOptions },
  },
} satisfies Record<string, Family>;

export type FamilyName = keyof typeof FAMILIES;
export const familyName = oneOf(...(Object.keys(FAMILIES) as FamilyName[]));

export function familyOf(name: FamilyName): Family {
  return FAMILIES[name];
}

/** `why` says where the task came from. */
export function learnerFor(
  name: FamilyName,
  task: Target["task"],
  why = `the task is ${task}`,
): Learner {
  const learner = familyOf(name)[task];
  if (learner) return learner;
  const other = task === "regression" ? "linear" : "logistic";
  throw new OptionError(
    "model",
    `--model ${name} does no ${task}, but ${why}; use --model ${other} or gbt`,
  );
}

/** The model's options by their declared types. Most mistakes are found here, before the task is known. */
export function modelOptions(
  name: FamilyName,
  set: Readonly<Record<string, unknown>>,
): Record<string, unknown> {
  const { classification, regression } = familyOf(name);
  const specs = { ...classification?.specs, ...regression?.specs };
  const options = parseOptions("the model", specs, set);
  resolveOptions("the model", specs, options);
  return options;
}
