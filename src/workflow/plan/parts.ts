import { optionText } from "../../core/option-text.js";
import { Transformer } from "../../core/stages/stage.js";
import { RandomOverSampler, RandomUnderSampler } from "../../features/samplers.js";
import { findLoss } from "../../models/trees/losses.js";
import { OrdinalClassifier, orderOptions } from "../../models/wrappers/ordinal-classifier.js";
import { bucketOptions, QuantileBucketRegressor } from "../../models/wrappers/quantile-buckets.js";
import {
  shiftOptions,
  TransformedTargetRegressor,
} from "../../models/wrappers/transformed-target.js";
import { Thresholded } from "../choose-threshold.js";
import type { Settings } from "../train-options.js";
import { CALIBRATE, DIVIDED_ROWS, INTERVAL } from "./adjustments.js";
import type { PlanPart } from "./part.js";

/** A part that is asked for by giving the option of its name. */
function given(option: keyof Settings & string, part: Partial<PlanPart>): PlanPart {
  return {
    option,
    flag: optionText(option),
    isAsked: (settings) => settings[option] !== undefined,
    ...part,
  };
}

/** A part that is asked for by giving the option this value. */
function chosen(option: keyof Settings & string, value: string, part: Partial<PlanPart>): PlanPart {
  return {
    option,
    flag: optionText(option, value),
    isAsked: (settings) => settings[option] === value,
    ...part,
  };
}

/** A part that is asked for by an option of the model, in `set` or in the grid. */
function modelOption(option: string, part: Partial<PlanPart>): PlanPart {
  const isOn = (value: unknown) =>
    value !== undefined && value !== null && !/^(false|none)$/i.test(String(value));
  const isAsked = ({ set, grid }: Settings) => [set[option], ...(grid?.[option] ?? [])].some(isOn);
  return { option, flag: option, isAsked, ...part };
}

const scoresCopies = (option: string) => (flag: string) =>
  `${option} would score copies of training rows, so it cannot go with ${flag}; use ${optionText("balance", "under")}`;
const noBlend = (flag: string) =>
  `${optionText("effort", "best")} blends models, which cannot go with ${flag}; use ${optionText("effort", "good")}`;
const NO_CLASSES_TO_BALANCE = { numbers: () => "a regression has no classes to balance" };
const ONE_THRESHOLD = () =>
  `a threshold is for classification, and is given once: not with ${optionText("set")} too`;

function onlyForRegression(flag: string): PlanPart["refuses"] {
  const refusal = (task: string) => `${flag} is for plain regression, and not for ${task}`;
  return { ranking: refusal, survival: refusal };
}

const ON_THE_LABEL = (option: string) => ({
  recodedLabel: (flag: string) =>
    `${optionText(option)} is about the label as it is, so it cannot go with ${flag}`,
});

function transform(value: string, part: Partial<PlanPart>): PlanPart {
  return chosen("transform", value, {
    traits: ["numbers", "recodedLabel"],
    refuses: {
      classes: () => `${optionText("transform")} is for regression, but the task is classification`,
      ...onlyForRegression(optionText("transform")),
    },
    implies: () => "regression",
    ...part,
  });
}

/** Every part that a plan can have. Of several that imply a task, the first decides. */
export const PARTS: readonly PlanPart[] = [
  chosen("task", "regression", { traits: ["numbers"], implies: () => "regression" }),
  chosen("task", "classification", { traits: ["classes"], implies: () => "classification" }),
  chosen("task", "ordinal", {
    traits: ["classes", "orderedClasses", "recodedLabel"],
    implies: () => "classification",
    innerTask: "classification",
    specs: orderOptions,
    build: (draft, _, partOptions) =>
      draft.aroundLearner.push(
        (classifier) => new OrdinalClassifier({ ...partOptions, classifier }),
      ),
  }),
  chosen("task", "ranking", {
    traits: ["ranking", "numbers"],
    needs: "split",
    implies: () => "regression",
    learnerTask: "ranking",
    build: (draft, { group }) => Object.assign(draft.options, { groupCol: group }),
  }),
  chosen("task", "survival", {
    traits: ["survival", "numbers"],
    needs: "events",
    implies: () => "regression",
    learnerTask: "survival",
    build: (draft, { event, horizon }) =>
      Object.assign(draft.options, { eventCol: event, horizons: horizon }),
  }),
  given("event", { traits: ["events"], needs: "survival" }),
  given("horizon", { needs: "survival" }),
  given("init", {
    learnerOption: "initialModel",
    refuses: ON_THE_LABEL("init"),
    implies: ({ init }) => (init instanceof Transformer ? init.target?.task : undefined),
    build: (draft, { init }) => Object.assign(draft.options, { initialModel: init }),
  }),
  given("offset", {
    learnerOption: "offsetCol",
    refuses: ON_THE_LABEL("offset"),
    build: (draft, { offset }) => Object.assign(draft.options, { offsetCol: offset }),
  }),
  transform("log", {
    innerTask: "regression",
    specs: shiftOptions,
    build: (draft, _, partOptions) =>
      draft.aroundLearner.push(
        (regressor) => new TransformedTargetRegressor({ ...partOptions, regressor }),
      ),
  }),
  transform("buckets", {
    innerTask: "classification",
    specs: bucketOptions,
    build: (draft, _, partOptions) =>
      draft.aroundLearner.push(
        (classifier) => new QuantileBucketRegressor({ ...partOptions, classifier }),
      ),
  }),
  modelOption("lossType", {
    implies: ({ set, grid }) => {
      const name = set.lossType ?? grid?.lossType?.[0];
      if (name === undefined) return undefined;
      return findLoss(name)?.link === "logistic" ? "classification" : "regression";
    },
  }),
  modelOption("impurity", {
    implies: ({ set }) => (set.impurity === "variance" ? "regression" : undefined),
  }),

  given("group", { traits: ["split"] }),
  given("time", { refuses: { split: () => "train splits by group or by time, but not both" } }),
  given("test", { traits: ["testRows"] }),
  given("holdout", {
    refuses: { testRows: () => "train takes a test file or a holdout, but not both" },
  }),

  given("grid", { traits: ["search", "timed", "folds"] }),
  chosen("effort", "good", { traits: ["timed"] }),
  chosen("effort", "best", {
    traits: ["timed"],
    refuses: {
      ranking: noBlend,
      survival: noBlend,
      copiedRows: noBlend,
      dividedRows: noBlend,
      search: noBlend,
    },
  }),
  given("folds", { traits: ["folds"] }),
  given("repeats", { needs: "folds" }),
  given("candidates", { needs: "search" }),
  given("halving", { needs: "search" }),
  given("budget", { needs: "timed" }),

  given("weight", {
    build: (draft, { weight }) => Object.assign(draft.options, { weightCol: weight }),
  }),
  DIVIDED_ROWS,
  // A threshold goes around the calibration, and so must follow it here.
  CALIBRATE,
  INTERVAL,
  given("threshold", {
    refuses: { numbers: ONE_THRESHOLD, threshold: ONE_THRESHOLD },
    implies: () => "classification",
    build: (draft, settings) =>
      draft.aroundPipeline.push((pipeline) => new Thresholded(pipeline, settings)),
  }),
  modelOption("threshold", { traits: ["threshold"] }),
  given("positive", {
    refuses: {
      numbers: () => "a regression has no positive class",
      orderedClasses: () =>
        "of ordered classes, the higher is the positive one; set the option order instead",
    },
    implies: () => "classification",
    build: (draft, { positive }) => Object.assign(draft.options, { positiveClass: positive }),
  }),
  given("categorical", {
    implies: ({ categorical, label }) =>
      categorical.includes(label) ? "classification" : undefined,
  }),
  chosen("balance", "over", {
    traits: ["copiedRows"],
    refuses: NO_CLASSES_TO_BALANCE,
    build: (draft, { label, seed }) =>
      draft.stages.push(new RandomOverSampler({ labelCol: label, seed })),
  }),
  chosen("balance", "under", {
    refuses: NO_CLASSES_TO_BALANCE,
    build: (draft, { label, seed }) =>
      draft.stages.push(new RandomUnderSampler({ labelCol: label, seed })),
  }),
  modelOption("outOfBag", {
    refuses: {
      copiedRows: scoresCopies("outOfBag"),
      recodedLabel: (flag) =>
        `outOfBag would not score the label itself, so it cannot go with ${flag}; use a holdout`,
    },
  }),
  modelOption("earlyStoppingRounds", {
    refuses: { copiedRows: scoresCopies("earlyStoppingRounds") },
  }),
];
