import { clusterOf } from "../../core/cluster/cluster.js";
import { DataError, OptionError } from "../../core/errors.js";
import type { Frame } from "../../core/frames/frame.js";
import { type FitOptions, type RunOptions, yieldToEventLoop } from "../../core/running/run.js";
import { fitsAtOnce, sideBySide } from "../../core/running/side-by-side.js";
import type { Estimator } from "../../core/stages/stage.js";
import type { ClassificationTarget, Target } from "../../core/stages/target.js";
import { quote } from "../../core/wording.js";
import { checkOutputs, classificationRows, regressionRows } from "../../models/supervised.js";
import { onRows, planFolds, rowsOf, valuesIn } from "../folds.js";
import { BaggedModel } from "./bagged-model.js";
import { withChoicesOf } from "./classes.js";
import type { BaggedSettings } from "./options.js";

/** Checks the labels of all the rows, and describes them. */
function targetOfRows(
  owner: string,
  frame: Frame,
  settings: BaggedSettings,
  run: RunOptions,
): Target {
  const { labelCol, predictionCol, probabilityCol } = settings;
  if (!frame.has(labelCol)) {
    throw new DataError(
      `${owner} finds no label ${quote(labelCol)}; set the learner's labelCol, and if a stage makes the label, apply that stage first`,
      { code: "missing-column", column: labelCol },
    );
  }
  // Weights may be made by a stage of the estimator.
  const weightCol = frame.columnNames.find((name) => name === settings.weightCol);
  const roles = { labelCol, predictionCol, weightCol };
  return probabilityCol
    ? classificationRows(clusterOf(run), frame, { ...roles, probabilityCol }).target
    : regressionRows(clusterOf(run), frame, roles).target;
}

/** Names the fold in an error that is about its rows as a whole, such as their having one class. */
function inFold(owner: string, index: number, count: number, error: unknown): unknown {
  if (!(error instanceof DataError) || error.code !== "invalid-data" || error.row) return error;
  return new DataError(`${owner}, in fold ${index + 1} of ${count}: ${error.message}`, {
    column: error.column,
    cause: error,
  });
}

/** Fits the estimator on each fold's training rows. */
export async function fitFolds(
  owner: string,
  estimator: Estimator,
  data: Frame,
  settings: BaggedSettings,
  run: FitOptions,
): Promise<BaggedModel> {
  const { labelCol, stratified, stratifyBy, groupBy, orderBy, foldCol } = settings;
  const whole = targetOfRows(owner, data, settings, run);
  const outputs = [settings.predictionCol, settings.probabilityCol ?? []].flat();
  checkOutputs(outputs, data.columnNames);
  const byClass =
    stratified && whole.task === "classification" && !(stratifyBy || groupBy || orderBy || foldCol);
  const folds = planFolds(owner, data, byClass ? { ...settings, stratifyBy: labelCol } : settings);
  // A tree that is given no inputCols would learn from it.
  const frame = foldCol ? data.drop(foldCol) : data;

  const atOnce = run.device === "gpu" ? 1 : fitsAtOnce(valuesIn(frame), run);
  const models = await sideBySide(folds.length, atOnce, run, async (index, ownRun) => {
    const [rows] = rowsOf(folds[index]!);
    const fit = async () => estimator.fit(await frame.takeInTurn(rows, ownRun), ownRun);
    const model = await onRows(rows, fit).catch((error: unknown) => {
      throw inFold(owner, index, folds.length, error);
    });
    if (model.target?.task !== whole.task)
      throw new OptionError("estimator", `${owner}: the estimator must end in its learner`);
    await yieldToEventLoop(ownRun);
    return model;
  });
  const targets = models.map(({ target }) => target as ClassificationTarget);
  const target =
    whole.task === "regression" ? whole : withChoicesOf(whole, targets, settings.order);
  return new BaggedModel({ options: settings, target }, models, folds);
}
