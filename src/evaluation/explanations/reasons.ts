import { OptionError } from "../../core/errors.js";
import { toCategory } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { optionText } from "../../core/option-text.js";
import { integer, optional } from "../../core/options.js";
import { type RunOptions, yieldToEventLoop } from "../../core/running/run.js";
import type { Transformer } from "../../core/stages/stage.js";
import type { ClassificationTarget, Label, Target } from "../../core/stages/target.js";
import { positiveIndex } from "../../core/stages/target.js";
import type { Warning } from "../../core/warning.js";
import { targetOf } from "../predictions.js";
import { explainersOf, meansWarnings, type PartExplainer } from "./part-explainer.js";
import { lastPart } from "./parts.js";
import { type RawValue, rawValueReader } from "./raw-values.js";

// docs/explanations.md says what a reason is.

export const reasonsOption = optional(
  integer(1, 100),
  "Give each prediction up to this many reasons, the raw columns that did most for it.",
);

/** A raw column that moved a row's prediction. */
export interface Reason {
  readonly column: string;
  /** The row's value in that column. It is null if that is missing, or if a stage made the column. */
  readonly value: string | number | boolean | Date | null;
  /** How far it moved the model's raw score: towards the predicted class, or else up. */
  readonly effect: number;
}

/** Contributions are held for so many values at a time. */
const SLICE_VALUES = 1 << 20;
/** An effect below this share of all that makes up the score is a rounding error. */
const NEGLIGIBLE = 1e-12;

/** For each class that may be predicted, a weight for each of a part's scores. */
type Weights = readonly (readonly number[])[];

/** The place of each of the whole model's classes among a part's, or -1 where a fold lacked it. */
function placesOfClasses(whole: ClassificationTarget, own: ClassificationTarget): number[] {
  const indexing = own.labelCol === whole.labelCol ? undefined : own.indexing;
  if (!indexing && own.classes.length === whole.classes.length) return [...own.classes.keys()];
  const nameOf = (label: Label) => indexing?.labels[Number(label)] ?? String(label);
  const names = own.classes.map(nameOf);
  return whole.classes.map((label) => names.indexOf(String(label)));
}

function classWeights(
  whole: ClassificationTarget,
  own: ClassificationTarget,
  { part: { share }, contributions: { scoreCount, areRelative } }: PartExplainer,
): Weights {
  return placesOfClasses(whole, own).map((place) => {
    if (place < 0) return new Array<number>(scoreCount).fill(0);
    if (scoreCount === 1) return [place === (positiveIndex(own) ?? 1) ? share : -share];
    // Adding the same to all the scores of a softmax changes nothing, so only a lead counts.
    const others = areRelative ? -share / (scoreCount - 1) : 0;
    return own.classes.map((_, score) => (score === place ? share : others));
  });
}

/** Returns undefined if the part's scores do not say which way the whole prediction moves. */
function weightsFor(whole: Target, explainer: PartExplainer): Weights | undefined {
  const { model, recodings, share } = explainer.part;
  const own = model.target!;
  if (whole.task === "regression") return own.task === "regression" ? [[share]] : undefined;
  if (own.task === "regression") return undefined;
  // Each of an ordinal model's parts predicts whether a row is above some class.
  if (whole.ordinal)
    return own.classes.length === 2 ? classWeights(own, own, explainer).slice(1) : undefined;
  return recodings.length === 0 ? classWeights(whole, own, explainer) : undefined;
}

/** The places of up to `count` of the largest values above `floor`. Ties go to the first. */
function largest(sizes: Float64Array, floor: number, count: number): number[] {
  const places: number[] = [];
  for (let place = 0, least = floor; place < sizes.length; place++) {
    if (!(sizes[place]! > least)) continue;
    let rank = Math.min(places.length, count - 1);
    for (; rank > 0 && sizes[places[rank - 1]!]! < sizes[place]!; rank--)
      places[rank] = places[rank - 1]!;
    places[rank] = place;
    if (places.length === count) least = sizes[places[count - 1]!]!;
  }
  return places;
}

interface Columns {
  readonly names: readonly string[];
  /** For each part, where its base and its columns go in a row of effects, which has the base first. */
  readonly places: readonly Int32Array[];
}

/** Finds the reasons for a model's predictions. */
export class Reasoner {
  readonly warnings: readonly Warning[];
  readonly #target: Target;
  /** Set if reasons are for the predicted class. Otherwise they are for a higher or a lower prediction. */
  readonly #classes: readonly string[] | undefined;
  readonly #explainers: readonly PartExplainer[];
  readonly #weights: readonly Weights[];
  readonly #valuesIn: (frame: Frame) => (column: string, row: number) => RawValue;
  #columns: Columns | undefined;

  /** Throws if the model can give none. */
  constructor(
    model: Transformer,
    readonly count: number,
  ) {
    const owner = optionText("reasons");
    const target = targetOf(model);
    this.#target = target;
    this.#classes =
      target.task === "classification" && !target.ordinal ? target.classes.map(String) : undefined;
    this.#explainers = explainersOf(owner, model, "column");
    this.#weights = this.#explainers.map((explainer) => {
      const weights = weightsFor(target, explainer);
      if (weights) return weights;
      throw new OptionError(
        "model",
        `${owner} cannot take a ${lastPart(model).model.type}, as no one score of the model inside it rises and falls with the prediction; ${optionText("explain")} gives what each column adds to each of those scores`,
      );
    });
    this.#valuesIn = rawValueReader(model.inputs);
    this.warnings = meansWarnings(this.#explainers);
  }

  /**
   * Yields the reasons of each row, the strongest first, for some rows at a time. `predictions` is
   * what the model's `transform` returned, and so lacks any row that a stage dropped.
   */
  async *slices(predictions: Frame, run: RunOptions): AsyncGenerator<Reason[][]> {
    const inputs: Frame[] = [];
    const breakdowns = [];
    for (const explainer of this.#explainers) {
      inputs.push(await explainer.inputsIn(predictions, run));
      breakdowns.push(await explainer.breakdown(inputs.at(-1)!, run));
    }
    this.#columns ??= joinColumns(breakdowns.map(({ names }) => names));
    const { names, places } = this.#columns;
    const { rowCount } = predictions;
    const classes = this.#classCodes(predictions);
    const valueAt = this.#valuesIn(predictions);
    const width = names.length + 1;
    const scoreCount = Math.max(...this.#weights.map(([first]) => first!.length));
    const step = Math.ceil(SLICE_VALUES / (scoreCount * width + 8 * this.count));
    for (let begin = 0; begin < rowCount; begin += step) {
      if (begin > 0) await yieldToEventLoop(run);
      const count = Math.min(step, rowCount - begin);
      const rows = count < rowCount && new Uint32Array(count).map((_, at) => begin + at);
      const effects = new Float64Array(count * width);
      for (const [index, { split }] of breakdowns.entries()) {
        const values = await split(rows ? inputs[index]!.take(rows) : inputs[index]!, run);
        const weightsAt = (row: number) => this.#weights[index]![classes?.[begin + row] ?? 0]!;
        addEffects(effects, width, values, places[index]!, weightsAt);
      }
      yield Array.from({ length: count }, (_, row) => {
        const own = effects.subarray(row * width, (row + 1) * width);
        return this.#strongest(own).map((place) => {
          const column = names[place]!;
          return { column, value: valueAt(column, begin + row), effect: own[place + 1]! };
        });
      });
    }
  }

  /** As `slices`, for few enough rows to hold their reasons as objects. */
  async all(predictions: Frame, run: RunOptions): Promise<Reason[][]> {
    let reasons: Reason[][] = [];
    for await (const slice of this.slices(predictions, run)) reasons = reasons.concat(slice);
    return reasons;
  }

  /** The prediction is read, and not derived from the scores, as a threshold may have made it. */
  #classCodes(predictions: Frame): Int32Array | undefined {
    const classes = this.#classes;
    if (!classes) return undefined;
    const { codes, levels } = toCategory(predictions.scalar(this.#target.predictionCol));
    const places = levels.map((level) => classes.indexOf(level));
    return codes.map((code) => places[code]!);
  }

  /** `effects` has the base first. */
  #strongest(effects: Float64Array): number[] {
    const floor = NEGLIGIBLE * effects.reduce((total, effect) => total + Math.abs(effect), 0);
    const own = effects.subarray(1);
    return largest(this.#classes ? own : own.map(Math.abs), floor, this.count);
  }
}

/** The folds of a bag need not have the same columns. */
function joinColumns(lists: readonly (readonly string[])[]): Columns {
  const names = [...new Set(lists.flat())];
  const placeOf = new Map(names.map((name, index) => [name, index + 1]));
  const places = lists.map((own) => Int32Array.from([0, ...own.map((name) => placeOf.get(name)!)]));
  return { names, places };
}

/** Adds the weighted sum of each row's contributions to a part's scores to that row of `effects`. */
function addEffects(
  effects: Float64Array,
  width: number,
  contributions: Float64Array,
  places: Int32Array,
  weightsAt: (row: number) => readonly number[],
): void {
  for (let row = 0, from = 0; from < contributions.length; row++) {
    for (const weight of weightsAt(row)) {
      for (let at = 0; at < places.length; at++)
        effects[row * width + places[at]!]! += weight * contributions[from++]!;
    }
  }
}
