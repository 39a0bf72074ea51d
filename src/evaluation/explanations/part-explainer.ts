import { DataError, OptionError } from "../../core/errors.js";
import type { Column, Field } from "../../core/frames/columns.js";
import { Frame } from "../../core/frames/frame.js";
import { unnamedSlots } from "../../core/frames/vectors.js";
import type { RunOptions } from "../../core/running/run.js";
import type { Contributions, Splitter } from "../../core/stages/capabilities.js";
import type { Transformer } from "../../core/stages/stage.js";
import { type Warning, warning } from "../../core/warning.js";
import { SampledContributions } from "../../models/sampled-shapley/contributions.js";
import { groupNames, lastPart, type Part, type Per, partsOf } from "./parts.js";

function blankColumn({ kind, width = 1 }: Field): Column {
  if (kind === "category") return { kind, codes: Int32Array.of(-1), levels: [] };
  if (kind === "tokens")
    return { kind, rowStarts: new Int32Array(2), codes: new Int32Array(), levels: [] };
  if (kind !== "vector") return { kind, values: Float64Array.of(Number.NaN) };
  return { kind, storage: "dense", slots: unnamedSlots(width), values: new Float64Array(width) };
}

export async function runSteps(
  steps: readonly Transformer[],
  given: Frame,
  run: RunOptions,
): Promise<Frame> {
  let frame = given;
  for (const step of steps) frame = await step.transform(frame, run);
  return frame;
}

export interface Breakdown {
  /** The columns or features. The first has place 1 of a score's values, after the base. */
  readonly names: readonly string[];
  readonly split: Splitter;
}

/** Splits the scores of one learner within a model among columns or features. */
export class PartExplainer {
  readonly #inputs: readonly Field[];
  /** The step that predicts, which may be a wrapper around this part. */
  readonly #outer: Part;
  #breakdown: Breakdown | undefined;

  constructor(
    whole: Transformer,
    readonly part: Part,
    readonly contributions: Contributions,
    private readonly per: Per,
  ) {
    this.#inputs = whole.inputs;
    this.#outer = lastPart(whole);
  }

  /** The learner's inputs, from rows that have come as far as the step that predicts. */
  async inputsIn(prepared: Frame, run: RunOptions): Promise<Frame> {
    const inputsOf = ({ inputs }: Transformer, frame: Frame) =>
      frame.select(...inputs.map(({ name }) => name));
    const { before, model } = this.#outer;
    const inner = this.part.before.slice(before.length);
    const frame =
      inner.length > 0 ? await runSteps(inner, inputsOf(model, prepared), run) : prepared;
    if (frame.rowCount === prepared.rowCount) return inputsOf(this.part.model, frame);
    throw new DataError(
      `a stage inside ${model.type} left out rows; put stages with handleInvalid "skip" before it`,
    );
  }

  /** The first rows show where the features came from, which holds for all later ones. */
  async breakdown(inputs: Frame, run: RunOptions): Promise<Breakdown> {
    if (this.#breakdown) return this.#breakdown;
    const { contributions } = this;
    const groups = groupNames(this.part, await contributions.features(inputs, run), this.per);
    const places = new Map([...new Set(groups)].map((name, index) => [name, index + 1]));
    const layout = {
      placeOfFeature: Int32Array.from(groups, (name) => places.get(name)!),
      width: places.size + 1,
    };
    const needsBlank = contributions.lacksMeans || contributions instanceof SampledContributions;
    const blank = needsBlank ? await this.#blankRow(run) : undefined;
    const split = await contributions.splitter(layout, blank, run);
    this.#breakdown = { names: [...places.keys()], split };
    return this.#breakdown;
  }

  /** Returns undefined if a stage refuses or drops a row of missing values. */
  async #blankRow(run: RunOptions): Promise<Frame | undefined> {
    const raw = Frame.of(this.#inputs.map((field) => [field.name, blankColumn(field)]));
    try {
      const quiet = { ...run, onProgress: undefined };
      const row = await this.inputsIn(await runSteps(this.#outer.before, raw, quiet), quiet);
      return row.rowCount === 1 ? row : undefined;
    } catch (error) {
      if (error instanceof DataError) return undefined;
      throw error;
    }
  }
}

/** One for each learner within the model. Those that have no exact contributions get sampled ones. */
export function explainersOf(owner: string, model: Transformer, per: Per): PartExplainer[] {
  if (model.predictsOnly) {
    throw new OptionError(
      "model",
      `${owner} needs more than an ONNX file holds; use the .firesteel file that it was exported from`,
    );
  }
  return partsOf(model).map((part) => {
    if (part.model.readsOtherRows)
      throw new OptionError(
        "model",
        `${owner} cannot take a ${part.model.type} that holds a stage such as RollingStatistics, which reads other rows; put that stage before it`,
      );
    const contributions = part.model.contributions ?? new SampledContributions(part.model);
    return new PartExplainer(model, part, contributions, per);
  });
}

export function meansWarnings(explainers: readonly PartExplainer[]): Warning[] {
  if (!explainers.some(({ contributions }) => contributions.lacksMeans)) return [];
  return warning(
    "no-training-means",
    "this model was saved without the means of its training rows. A number's effect is measured from the value that fills its gaps, or else from 0, and a level's or a word's from its absence. Train it again to measure them from the mean.",
  );
}
