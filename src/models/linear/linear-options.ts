import {
  columnName,
  defaulted,
  either,
  flag,
  type Given,
  integer,
  number,
  type OptionType,
  oneOf,
  optional,
  parseNumber,
  satisfying,
} from "../../core/options.js";
import { grouped } from "../../core/wording.js";
import { classWeight } from "../class-weights.js";
import { classifierOptions, learnerOptions } from "../supervised.js";

/** More weights than this get standard errors only on request, as they take cubic time. */
export const MAX_FREE_ERRORS = 1000;

export const solverOptions = {
  regParam: defaulted(number({ min: 0 }), 0, "The strength of the penalty, against the mean loss."),
  standardization: defaulted(
    either(flag, oneOf("numbers")),
    true,
    "Penalises each weight times its feature's standard deviation. `\"numbers\"` does so for all but indicators and words, so that rare ones are shrunk the most. Weights are always reported in the features' own units.",
  ),
  fitIntercept: defaulted(flag, true, "Whether there is an intercept. It is never penalised."),
  maxIter: defaulted(integer(1, 1_000_000), 100, "The maximum number of iterations."),
  tol: defaulted(
    number({ min: 0 }),
    1e-6,
    "The fit has converged when less than this share of the objective is left to gain.",
  ),
};

export const elasticNetOptions = {
  elasticNetParam: defaulted(
    number({ min: 0, max: 1 }),
    0,
    "The share of `regParam` that is L1, which makes weights exactly 0. The rest is L2.",
  ),
  standardErrors: optional(
    flag,
    `Whether to find standard errors and p-values, which takes a \`regParam\` of 0 and at most 4,096 weights. By default, for up to ${grouped(MAX_FREE_ERRORS)}.`,
  ),
};

export const rawPredictionCol = defaulted(
  columnName,
  "rawPrediction",
  "Where the vector of class scores goes.",
);

export const linearRegressionOptions = {
  ...learnerOptions,
  ...solverOptions,
  ...elasticNetOptions,
};

export const variancePower: OptionType<number> = {
  ...satisfying<number>(
    "0, or a number of at least 1",
    (value) => value === 0 || number({ min: 1 }).accepts(value),
  ),
  parse: parseNumber,
};

export const familyOptions = {
  family: defaulted(
    oneOf("gaussian", "binomial", "poisson", "gamma", "tweedie"),
    "gaussian",
    "The label's distribution: Poisson for counts, gamma for amounts above 0, Tweedie for amounts that are often 0, and binomial for shares.",
  ),
  link: optional(
    oneOf("identity", "log", "inverse", "logit", "probit", "cloglog", "sqrt"),
    "The function of the mean that is linear in the features. By default, identity for Gaussian, logit for binomial, log for Poisson and inverse for gamma.",
  ),
  variancePower: defaulted(
    variancePower,
    0,
    "For Tweedie, the variance is the mean to this power: 0 is Gaussian, 1 Poisson and 2 gamma.",
  ),
  linkPower: optional(
    number({}),
    "For Tweedie, the link as a power of the mean, where 0 is the log. By default, 1 - `variancePower`.",
  ),
};

export const generalizedRegressionOptions = {
  ...linearRegressionOptions,
  ...familyOptions,
  offsetCol: optional(
    columnName,
    "A column that is added to the linear predictor, such as the log of an exposure. Predicting needs it too.",
  ),
  linkPredictionCol: optional(columnName, "Where the linear predictor goes, if anywhere."),
};

export const logisticRegressionOptions = {
  ...classifierOptions,
  rawPredictionCol,
  ...solverOptions,
  ...elasticNetOptions,
  family: defaulted(
    oneOf("auto", "binomial", "multinomial"),
    "auto",
    "One set of weights, for the positive of two classes, or one for each class. By default, binomial for two.",
  ),
  classWeight,
};

export const linearSvcOptions = {
  ...classifierOptions,
  threshold: optional(
    number({}),
    "Of two classes, predicts the positive one when its score is above this. By default, 0.",
  ),
  rawPredictionCol,
  ...solverOptions,
  classWeight,
};

export const naiveBayesOptions = {
  ...classifierOptions,
  rawPredictionCol,
  modelType: defaulted(
    oneOf("multinomial", "bernoulli", "complement", "gaussian"),
    "multinomial",
    "Multinomial and complement take counts of 0 or more, Bernoulli takes 0 and 1, and Gaussian any numbers.",
  ),
  smoothing: defaulted(
    number({ min: 0, max: 1e100 }),
    1,
    "Added to every count. The Gaussian model has none.",
  ),
};

export type LinearRegressionOptions = Given<typeof linearRegressionOptions>;
export type GeneralizedLinearRegressionOptions = Given<typeof generalizedRegressionOptions>;
export type LogisticRegressionOptions = Given<typeof logisticRegressionOptions>;
export type LinearSVCOptions = Given<typeof linearSvcOptions>;
export type NaiveBayesOptions = Given<typeof naiveBayesOptions>;
