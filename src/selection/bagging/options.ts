import { OptionError } from "../../core/errors.js";
import {
  columnName,
  defaulted,
  fieldOf,
  flag,
  optional,
  type Resolved,
  required,
  satisfying,
} from "../../core/options.js";
import { Pipeline } from "../../core/stages/pipeline.js";
import { Estimator, type Stage } from "../../core/stages/stage.js";
import type { Label } from "../../core/stages/target.js";
import { inputNames, outputNames } from "../../features/stage-columns.js";
import { StringIndexer } from "../../features/string-indexer.js";
import { type Roles, rolesOf, wrapperOptions } from "../../models/wrappers/wrapper.js";
import { foldOptions } from "../folds.js";

/** Lists the stages within pipelines and searches, in the order in which they run. */
function stagesOf(stage: Stage): Stage[] {
  if (stage instanceof Pipeline) return stage.stages.flatMap(stagesOf);
  const tuned = fieldOf(fieldOf(stage, "options"), "estimator");
  return tuned instanceof Estimator ? stagesOf(tuned) : [stage];
}

export function learnerRoles(estimator: Estimator): ReturnType<typeof rolesOf> {
  return stagesOf(estimator).map(rolesOf).findLast(Boolean);
}

export const learnerOfFolds = satisfying<Estimator>(
  "a classifier or regressor that is not yet fitted, or a Pipeline or search that ends in one",
  (value) => value instanceof Estimator && learnerRoles(value) !== undefined,
);

/** The options that BaggedEstimator and crossValPredict share. */
export const outOfFoldOptions = {
  ...foldOptions,
  stratified: defaulted(
    flag,
    true,
    "Unless another way to split is given, stratifies by the label of a classifier.",
  ),
  predictionCol: wrapperOptions.predictionCol,
  probabilityCol: optional(
    columnName,
    "Where a classifier's probabilities go. By default, as for the inner learner.",
  ),
};

export const baggedOptions = {
  estimator: required(learnerOfFolds, "What to fit. All of it is fitted within each fold."),
  ...outOfFoldOptions,
};

/** The inner learner's options about classes, which an enclosing wrapper must see to refuse. */
const CLASS_OPTIONS = ["positiveClass", "threshold", "classWeight", "order"];

export type BaggedSettings = Resolved<typeof outOfFoldOptions> &
  Roles & { readonly order?: readonly Label[] };

/** Each fold's StringIndexer numbers the classes in its own way, so the bag predicts its input. */
function rawLabel(estimator: Estimator, labelCol: string): string {
  for (const stage of stagesOf(estimator)) {
    if (!(stage instanceof StringIndexer)) continue;
    const place = outputNames(stage.type, stage.options).indexOf(labelCol);
    if (place >= 0) return inputNames(stage.type, stage.options)[place]!;
  }
  return labelCol;
}

/** Completes the options with the columns that the inner learner gives a role. */
export function settingsOf(
  owner: string,
  estimator: Estimator,
  options: Resolved<typeof outOfFoldOptions>,
): BaggedSettings {
  const inner = learnerRoles(estimator)!;
  if (options.probabilityCol && !inner.probabilityCol)
    throw new OptionError("probabilityCol", `${owner}: a regressor takes no probabilityCol`);
  const aboutClasses = Object.entries(inner).filter(([name]) => CLASS_OPTIONS.includes(name));
  return Object.freeze({
    ...Object.fromEntries(aboutClasses),
    labelCol: inner.probabilityCol ? rawLabel(estimator, inner.labelCol) : inner.labelCol,
    ...(inner.probabilityCol && { probabilityCol: inner.probabilityCol }),
    ...(inner.weightCol && { weightCol: inner.weightCol }),
    ...options,
    predictionCol: options.predictionCol ?? inner.predictionCol,
  });
}
