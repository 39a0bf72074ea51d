import type { Transformer } from "../../core/stages/stage.js";
import type { Warning } from "../../core/warning.js";
import { quote } from "../../core/wording.js";
import { learnersOf, type Part } from "../explanations/parts.js";
import { targetOf } from "../predictions.js";

/** The label, and the columns that it was made from. */
function labelColumns(model: Transformer): Set<string> {
  const target = targetOf(model);
  const names = new Set([target.labelCol]);
  if (target.task === "classification" && target.indexing) names.add(target.indexing.source);
  // A label that is made from several columns is not given away by any one of them.
  for (const step of model.steps.toReversed())
    for (const { name } of step.outputs)
      if (names.has(name) && step.ownRowSources(name).length === 1)
        names.add(step.ownRowSources(name)[0]!);
  return names;
}

/** Warns if the model's own stages carry a row's label into the features of that row. */
export function labelFlowWarnings(model: Transformer): Warning[] {
  return learnersOf(model)
    .flatMap((part) => flowWarnings(model, part))
    .slice(0, 1);
}

function flowWarnings(model: Transformer, { before, model: predictor }: Part): Warning[] {
  // For each column that carries the label: the label's column, and the first step that read it.
  const carriers = new Map<string, { column: string; step?: Transformer }>(
    [...labelColumns(model)].map((column) => [column, { column }]),
  );
  for (const step of before) {
    if (!step.inputs.some(({ name }) => carriers.has(name))) continue;
    for (const { name } of step.outputs) {
      const source = step.ownRowSources(name).find((input) => carriers.has(input));
      if (source !== undefined && !carriers.has(name))
        carriers.set(name, { step, ...carriers.get(source)! });
    }
  }
  const feature = predictor.inputs.find(({ name }) => carriers.has(name));
  if (!feature) return [];
  const { column, step } = carriers.get(feature.name)!;
  const subject =
    column === targetOf(model).labelCol
      ? `the label ${quote(column)}`
      : `${quote(column)}, which the label is made from,`;
  const remedy =
    step?.type === "RollingStatistics"
      ? "Set includeCurrent to false, so that a window ends before its row"
      : "Leave it out of inputCols";
  const message = `${subject} is also a feature${step ? `, through ${step.type}` : ""}. ${remedy}: the scores mean nothing.`;
  return [{ code: "label-leak", column, message }];
}
