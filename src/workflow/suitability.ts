import type { ScalarColumn } from "../core/columns.js";
import type { Frame } from "../core/frame.js";
import type { Target } from "../core/target.js";
import { quote } from "../core/wording.js";
import { badValue, FINITE } from "../features/value-rules.js";
import { RULES } from "../models/linear/naive-bayes.js";
import { familyOf, learnerFor } from "./families.js";
import { inferTask } from "./labelled-rows.js";
import type { Settings } from "./train-options.js";
import { wrappingOf } from "./wrapping.js";

// Whether the table suits the model that was asked for.

function statedTask({
  task,
  set,
  positive,
  threshold,
  categorical,
  label,
}: Settings): Target["task"] | undefined {
  if (task) return task === "regression" ? task : "classification";
  if (set.lossType !== undefined || set.impurity === "variance") return "regression";
  return positive !== undefined || threshold !== undefined || categorical.includes(label)
    ? "classification"
    : undefined;
}

export function chooseTask(settings: Settings, column: ScalarColumn): Target["task"] {
  const { model, label } = settings;
  const wrapping = wrappingOf(settings);
  if (wrapping) {
    learnerFor(model, wrapping.innerTask, `${wrapping.flag} needs it`);
    return wrapping.task;
  }
  const stated = statedTask(settings);
  // Any numbers can be regressed on, but many different ones are not taken for classes unasked.
  if (
    !stated &&
    !familyOf(model).classification &&
    column.kind !== "category" &&
    column.kind !== "date"
  )
    return "regression";
  const task = stated ?? inferTask(label, column);
  const holds =
    task === "regression"
      ? "seems to hold amounts (--task classification overrides that)"
      : "holds text";
  const flag = (["task", "threshold", "positive", "categorical"] as const).find(
    (name) => settings[name] !== undefined,
  );
  learnerFor(model, task, stated ? `--${flag} asks for it` : `the label ${quote(label)} ${holds}`);
  return task;
}

/** The model's stages check this too, but only here do the rows have the numbers that the file gave them. */
export function checkNumbers(features: Frame, { model, set }: Settings): void {
  const { takes, title } = familyOf(model);
  const rule = RULES[set.modelType as keyof typeof RULES] ?? FINITE;
  for (const { name, kind } of takes === "columns" ? [] : features.schema) {
    if (kind !== "number") continue;
    const values = features.numbers(name);
    const row = values.findIndex((value) => !rule.passes(value) && !Number.isNaN(value));
    if (row >= 0) throw badValue(title, rule.needs, name, row, values[row]!);
  }
}
