import type { InCluster } from "../core/cluster/cluster.js";
import { OptionError } from "../core/errors.js";
import { Frame } from "../core/frames/frame.js";
import { optionText } from "../core/option-text.js";
import {
  columnName,
  defaulted,
  either,
  flag,
  type Given,
  integer,
  isRecord,
  list,
  number,
  oneOf,
  optional,
  type Resolved,
  record,
  required,
  resolveOptions,
  satisfying,
  text,
} from "../core/options.js";
import { fitOptions } from "../core/running/run.js";
import { metricOption } from "../core/scores/metric-names.js";
import { labelValue } from "../core/stages/target.js";
import { quote } from "../core/wording.js";
import { sourceOptions } from "../data/source-options.js";
import { thresholdCriterion } from "../evaluation/threshold.js";
import { horizonOption } from "../models/survival/chances.js";
import { initialModel } from "../models/trees/initial-model.js";
import type { orderOptions } from "../models/wrappers/ordinal-classifier.js";
import type { bucketOptions } from "../models/wrappers/quantile-buckets.js";
import type { shiftOptions } from "../models/wrappers/transformed-target.js";
import { calibrationMethod } from "../selection/calibration/calibrated-model.js";
import { intervalLevel } from "../selection/conformal/conformal-model.js";
import { foldOptions } from "../selection/folds.js";
import { drawOptions } from "../selection/param-grid.js";
import { searchOptions } from "../selection/search.js";
import type { FamilyName, FamilyOptions } from "./families.js";
import { familyName, type Grid } from "./families.js";

const frameOrPath = either(
  text,
  satisfying<Frame>("a Frame", (value) => value instanceof Frame),
);

export const EFFORTS = ["quick", "good", "best"] as const;
export const DEFAULT_HOLDOUT = 0.2;
export const DEFAULT_FOLDS = 5;

const grid = satisfying<Grid>(
  "an object that gives each option a list of values",
  (value) =>
    isRecord(value) &&
    Object.values(value).every((values) => Array.isArray(values) && values.length > 0),
);

export const trainOptions = {
  label: required(columnName, "The column to predict."),
  out: optional(text, "A folder for model.firesteel, model.onnx, metrics.json and report.html."),
  effort: optional(
    oneOf(...EFFORTS),
    "good fits boosted trees (or, with the model mlp, networks) by a recipe that suits the table; best blends them with other models; quick takes the model's own defaults. By default good, unless model, set or grid is given.",
  ),
  model: defaulted(
    familyName,
    "gbt",
    "Boosted trees (gbt), a random forest, a decision tree, adaboost, logistic or linear regression, a linear svm, naive bayes, or a neural network (mlp).",
  ),
  set: defaulted(
    record,
    {},
    "Options of the model, such as maxIter, numTrees, maxDepth or regParam.",
  ),
  task: optional(
    oneOf("classification", "regression", "ordinal", "ranking", "survival"),
    "classification, regression, ordinal for classes that have an order, ranking (with group) or survival (with event). By default, classification for text, booleans and up to 10 distinct whole numbers.",
  ),
  transform: optional(
    oneOf("log", "buckets"),
    "For regression: learns the label's log (see the option shift), or its quantile buckets (see numBuckets). Predictions are in the label's own units.",
  ),
  test: optional(frameOrPath, "Rows to score the model on, instead of a holdout."),
  holdout: optional(
    number({ min: 0, below: 1 }),
    `The share of rows held out for scoring; by default ${DEFAULT_HOLDOUT}. With 0, all rows train and none is scored.`,
  ),
  refit: optional(
    flag,
    "After scoring, fits again on all rows, the held-out ones too, and keeps that model.",
  ),
  group: optional(
    columnName,
    "Rows that share a value of this column are held out together. In ranking, they are a query. It is not a feature.",
  ),
  event: optional(
    columnName,
    "For survival, where the label is a time: 1 or true if the event happened then, and 0 or false if it had not yet.",
  ),
  horizon: horizonOption,
  offset: optional(
    columnName,
    "A column that is added to the score on the link's scale, such as the log of an exposure. Rows to predict need it too.",
  ),
  init: optional(
    either(text, initialModel.type),
    "A saved or imported model of boosted trees, from which boosting goes on. It decides the features, and the loss unless one is set.",
  ),
  time: optional(
    columnName,
    "A date or number by which the latest rows are held out, and folds learn only from the past.",
  ),
  by: optional(
    columnName,
    "Also scores the test rows of each value of this column; by default, of the group.",
  ),
  drop: defaulted(
    list(columnName),
    [],
    "Columns to leave out. Here and in the next four, `a,b` is two columns unless one has that name.",
  ),
  include: defaulted(list(columnName), [], "Columns to use even if they look like identifiers."),
  categorical: defaulted(
    list(columnName),
    [],
    "Columns to read as categories, whatever they hold.",
  ),
  numeric: defaulted(
    list(columnName),
    [],
    "Columns to read as numbers. A value that is none is an error.",
  ),
  text: defaulted(
    list(columnName),
    [],
    "Columns to learn from by their words. Free text is also recognised unasked.",
  ),
  positive: optional(
    labelValue,
    "The one of two classes that metrics call positive. By default, the later in sorted order.",
  ),
  threshold: optional(
    either(thresholdCriterion, number({ min: 0, max: 1 })),
    "For two classes: the probability above which the positive one is predicted, what the best one should maximise (youden, which is sensitivity plus specificity, or f1), or the costs of a false positive and a false negative, as in cost:1,5.",
  ),
  weight: optional(
    columnName,
    "A column of row weights. Weighted scores are shown beside the plain ones, and models are chosen by them.",
  ),
  calibrate: optional(
    either(flag, calibrationMethod),
    "For classes: corrects the probabilities on out-of-fold predictions, by a sigmoid or an isotonic map. By default a sigmoid, unless the other is clearly better.",
  ),
  interval: optional(
    intervalLevel,
    "For regression: adds prediction_low and prediction_high, between which this share of labels should lie, such as 0.9.",
  ),
  balance: optional(
    oneOf("over", "under"),
    "Evens out the classes while fitting, by repeating the rarer rows (over) or dropping the commoner (under).",
  ),
  grid: optional(grid, "Options to tune by cross-validation, each with its values."),
  folds: optional(
    foldOptions.numFolds.type,
    `Cross-validates on the training rows with this many folds; in a search, by default ${DEFAULT_FOLDS}.`,
  ),
  repeats: optional(
    foldOptions.repeats.type,
    "How often the folds are dealt afresh; by default, once.",
  ),
  metric: optional(
    metricOption,
    "What a search and the verdict go by. By default, areaUnderROC, accuracy for more than two classes, mae for ordered ones, ndcg or concordance; for a number, rmse or the metric of its loss.",
  ),
  candidates: optional(
    drawOptions.count.type,
    "Tries only this many of a grid's candidates, drawn at random.",
  ),
  halving: searchOptions.halving,
  budget: optional(
    searchOptions.timeBudget.type,
    "Seconds for a search, after which no new fit begins; or else for the fit of the effort good or best.",
  ),
  streaming: optional(
    flag,
    "Whether boosted trees read a file's numbers in batches, straight into bins, and do not hold them. The model is the same. By default, if they would take over 400 MB or a quarter of the free memory.",
  ),
  seed: defaulted(integer(0), 0, "Decides the holdout and all sampling."),
  distributed: optional(flag, "Runs as one rank of an MPI job, which mpirun or srun has started."),

  ...sourceOptions,
  ...fitOptions,
};

type WrapperOptions = Given<typeof orderOptions & typeof shiftOptions & typeof bucketOptions>;
/** Any value may also be given as text, as on the command line. */
type Settable<Options> = { readonly [Name in keyof Options]?: Options[Name] | string | null };
type Tunable<Options> = {
  readonly [Name in keyof Options]?: readonly (Options[Name] | string | null)[];
};
type OptionsOf<Model extends FamilyName> = FamilyOptions<Model> & WrapperOptions;

/** Given a `Model`, `set` and `grid` take only the options of that family. */
export type TrainOptions<Model extends FamilyName = never> = [Model] extends [never]
  ? Given<typeof trainOptions>
  : Omit<Given<typeof trainOptions>, "model" | "set" | "grid"> & {
      readonly model?: Model;
      readonly set?: FamilyName extends Model
        ? Readonly<Record<string, unknown>>
        : Settable<OptionsOf<Model>>;
      readonly grid?: FamilyName extends Model ? Grid : Tunable<OptionsOf<Model>>;
    };
export type Settings = Resolved<typeof trainOptions> & InCluster;

/** Model options that `train` fills in, and the option of its own to use instead. */
const MANAGED: Readonly<Record<string, string>> = {
  labelCol: "label",
  weightCol: "weight",
  positiveClass: "positive",
  offsetCol: "offset",
  eventCol: "event",
  groupCol: "group",
  initialModel: "init",
  inputCols: "drop",
  featuresCol: "drop",
};

/** Returns the settings, unless they give a column two roles that do not go together. */
export function checkRoles(settings: Settings): Settings {
  const { label, weight, drop } = settings;
  const twice = settings.text.find((name) =>
    [label, weight, settings.group, ...drop, ...settings.categorical].includes(name),
  );
  if (twice !== undefined)
    throw new OptionError(
      "text",
      `${quote(twice)} cannot be text and also the label, weight or group, or dropped or categorical`,
    );
  const { offset, event } = settings;
  for (const [option, name] of Object.entries({ offset, event })) {
    const others = [
      label,
      weight,
      settings.group,
      ...drop,
      ...settings.categorical,
      ...settings.text,
      option === "event" && offset,
    ];
    if (name !== undefined && others.includes(name))
      throw new OptionError(
        option,
        `${quote(name)} cannot be the ${option} and also have another role, or be dropped, categorical or text`,
      );
  }
  if (weight === label || drop.includes(label)) {
    throw new OptionError(
      "label",
      `the label ${quote(label)} cannot also be dropped, or be the weight`,
    );
  }
  return settings;
}

export function resolveSettings(given: unknown): Settings {
  const settings = checkRoles(resolveOptions("train", trainOptions, given));
  const { model, grid } = given as Partial<Settings>;
  const isChosen = model || grid || Object.keys(settings.set).length > 0;
  const { effort = isChosen ? "quick" : "good" } = settings;
  if (
    effort !== "quick" &&
    settings.model !== "gbt" &&
    !(effort === "good" && settings.model === "mlp")
  ) {
    const what =
      effort === "good"
        ? "is a recipe for boosted trees or networks, and not for"
        : "chooses its own models, and takes no";
    throw new OptionError(
      "effort",
      `${optionText("effort", effort)} ${what} ${optionText("model", settings.model)}`,
    );
  }
  if (settings.refit && settings.holdout === 0)
    throw new OptionError("refit", `${optionText("refit")} has no effect if no rows are held out`);
  const set = { ...settings.set, ...settings.grid };
  const managed = Object.keys(MANAGED).find((name) => name in set);
  if (managed)
    throw new OptionError(
      managed,
      `train sets ${managed} itself; use its option ${MANAGED[managed]}`,
    );
  return { ...settings, effort, ...(settings.event && !settings.task && { task: "survival" }) };
}
