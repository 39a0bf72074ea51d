import { cellAt, type Field } from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import type { Transformer } from "../core/stages/stage.js";
import type { Label, Target } from "../core/stages/target.js";
import { probabilitiesIn } from "../core/tasks/classification.js";
import { freeName } from "../core/wording.js";
import type { Reason } from "../evaluation/explanations/reasons.js";
import { targetOf } from "../evaluation/predictions.js";

/** A model's prediction for one row. */
export interface Answer {
  readonly prediction: Label;
  /** The probability of each class. Only classifiers have it. */
  readonly probability?: Readonly<Record<string, number>>;
  /** With the option `reasons`: the columns that did most for the prediction, the strongest first. */
  readonly reasons?: readonly Reason[];
  /** What stages after the one that predicts add. */
  readonly [output: string]: unknown;
}

/** Turns the rows of a transformed frame into plain objects. */
export class PredictionWriter {
  readonly target: Target;
  /** The later stages' outputs, each with its key in a prediction record. */
  readonly later: readonly (Field & { readonly key: string })[];
  /**
   * The keys of a prediction record. None is "error", which marks a failure in the stream and the
   * server.
   */
  readonly keys: readonly string[];
  readonly #classes: readonly string[];
  // Copying a template is quick, and leaves a key such as `__proto__` an ordinary property.
  readonly #template: Readonly<Record<string, unknown>>;
  readonly #probability: Readonly<Record<string, number>>;

  /** `reasonCount` is the most reasons that a record has, if it has any. */
  constructor(
    model: Transformer,
    readonly reasonCount?: number,
  ) {
    const target = targetOf(model);
    const keys = target.task === "regression" ? ["prediction"] : ["prediction", "probability"];
    if (reasonCount) keys.push("reasons");
    this.later = model.laterOutputs.map((field) => {
      keys.push(freeName(field.name, [...keys, "error"]));
      return { ...field, key: keys.at(-1)! };
    });
    this.target = target;
    this.keys = keys;
    this.#classes = target.task === "regression" ? [] : target.classes.map(String);
    this.#template = Object.fromEntries(keys.map((key) => [key, null]));
    this.#probability = Object.fromEntries(this.#classes.map((label) => [label, 0.5]));
  }

  predictionAt(frame: Frame, row: number, reasons?: readonly Reason[]): Answer {
    const { target } = this;
    const record: Record<string, unknown> = { ...this.#template };
    record.prediction = cellAt(frame.column(target.predictionCol), row);
    if (target.task === "classification") {
      const classes = this.#classes;
      const values = probabilitiesIn(frame, target);
      const probability = { ...this.#probability };
      for (let slot = 0; slot < classes.length; slot++)
        probability[classes[slot]!] = values[row * classes.length + slot]!;
      record.probability = probability;
    }
    if (reasons) record.reasons = reasons;
    for (const { name, key } of this.later) record[key] = cellAt(frame.column(name), row);
    return record as Answer;
  }
}
