import { fieldOf } from "../core/options.js";
import type { Transformer } from "../core/stages/stage.js";
import { sum } from "../core/statistics.js";
import { predictionWidth } from "../core/tasks/tasks.js";
import { learnersOf } from "../evaluation/explanations/parts.js";
import type { TrainSummary } from "./summary.js";

// The work of a prediction is counted, and not timed, so that a page is the same on any machine.

/** Preparing one column of a row is about as much work as so many trees. */
const COLUMN_WORK = { plain: 10, text: 5000 };
/** A network's products are much cheaper than trees. */
const WEIGHTS_PER_TREE = 20;

function learnerWork({ description, target, state }: Transformer): number {
  const { rounds = 1, converged, layers, fitCount = 1 } = description;
  if (layers) {
    const weights = sum(layers.map((units, at) => units * (layers[at - 1] ?? 0)));
    const members = Number(fieldOf(fieldOf(state, "options"), "numMembers") ?? 1);
    return (fitCount * members * weights) / WEIGHTS_PER_TREE;
  }
  const width = predictionWidth(target!);
  return (width > 2 ? width : 1) * (converged === undefined ? rounds : 1);
}

/** The work of all the model's learners for one row, counted in trees. */
export function modelWork(model: Transformer): number {
  return sum(learnersOf(model).map((part) => learnerWork(part.model)));
}

/** A blend or a tabular network took long to fit, so its page may take longer too. */
export function isHeavy({ blend, layers, fitCount }: TrainSummary): boolean {
  return Boolean(blend ?? (layers && fitCount));
}

/** The work of the learners, with that of preparing the row's columns. */
export function rowWork(model: Transformer, { features }: TrainSummary): number {
  const columns = features.map(({ type }) => COLUMN_WORK[type === "text" ? "text" : "plain"]);
  return modelWork(model) + sum(columns);
}
