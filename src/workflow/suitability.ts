import { clusterOf } from "../core/cluster/cluster.js";
import type { ScalarColumn } from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import { optionText } from "../core/option-text.js";
import type { Target } from "../core/stages/target.js";
import { quote } from "../core/wording.js";
import { badValue, FINITE } from "../features/value-rules.js";
import { RULES } from "../models/linear/naive-bayes.js";
import { modelName } from "../report/model-names.js";
import { familyOf, learnerFor } from "./families.js";
import { inferTask } from "./labelled-rows.js";
import { Plan } from "./plan/plan.js";
import type { Settings } from "./train-options.js";

// Whether the table suits the model that was asked for.

export function chooseTask(settings: Settings, column: ScalarColumn): Target["task"] {
  const { model, label } = settings;
  const plan = new Plan(settings);
  const { wrapperPart, taskPart } = plan;
  const stated = taskPart?.implies?.(settings);
  if (wrapperPart) {
    learnerFor(model, wrapperPart.innerTask!, `${wrapperPart.flag} needs it`);
    return stated!;
  }
  // Any numeric label suits regression, but one with many distinct values is treated as classes
  // only on request.
  if (
    !stated &&
    !familyOf(model).classification &&
    column.kind !== "category" &&
    column.kind !== "date"
  ) {
    plan.learner("regression");
    return "regression";
  }
  const task = stated ?? inferTask(clusterOf(settings), label, column);
  const holds =
    task === "regression"
      ? `seems to hold amounts (${optionText("task", "classification")} overrides that)`
      : "holds text";
  const why = taskPart
    ? `${taskPart.option === "task" ? optionText("task") : taskPart.flag} asks for it`
    : `the label ${quote(label)} ${holds}`;
  plan.learner(task, why);
  return task;
}

/** The model's stages check this too, but only here do the rows have the numbers that the file gave them. */
export function checkNumbers(features: Frame, { model, effort, set }: Settings): void {
  const { takesAnyTable } = familyOf(model, effort);
  const rule = RULES[set.modelType as keyof typeof RULES] ?? FINITE;
  for (const { name, kind } of takesAnyTable ? [] : features.schema) {
    if (kind !== "number") continue;
    const values = features.numbers(name);
    const row = values.findIndex((value) => !rule.passes(value) && !Number.isNaN(value));
    if (row >= 0) throw badValue(modelName(model), rule.needs, name, row, values[row]!);
  }
}
