import { rescaled } from "../compute/matrices.js";
import type { Column, Field } from "../core/columns.js";
import type { Frame } from "../core/frame.js";
import { denseRows } from "../core/memory.js";
import {
  defaulted,
  either,
  type Given,
  number,
  type Resolved,
  resolveOptions,
  satisfying,
} from "../core/options.js";
import type { RunOptions } from "../core/run.js";
import { Transformer } from "../core/stage.js";
import { type VectorColumn, vectorAt } from "../core/vectors.js";
import { asNumbers } from "./scaler-model.js";
import { inputNames, outputNames, vectorStageOptions } from "./stage-columns.js";
import { gatherVector, sourcesOf, type VectorSource } from "./vector-input.js";

export const normalizerOptions = {
  ...vectorStageOptions,
  p: defaulted(
    either(
      number({ min: 1, max: 100 }),
      satisfying<number>("Infinity", (value) => value === Infinity),
    ),
    2,
    "The power of the norm. With Infinity, it is the largest size of a slot.",
  ),
};

export type NormalizerOptions = Given<typeof normalizerOptions>;

export interface NormalizerState {
  /** JSON has no infinity, so that `p` is saved as 0. */
  readonly options: Resolved<typeof normalizerOptions>;
  /** Known once it is in a fitted pipeline. */
  readonly sources?: readonly VectorSource[];
}

/** A shift is the same in every row, so rows that are scaled apart must be written out. */
function withoutShift(column: VectorColumn, rowCount: number): VectorColumn {
  if (column.storage !== "sparse" || !column.shift) return column;
  const { slots } = column;
  const values = denseRows(rowCount, slots.length, "slot");
  for (let row = 0; row < rowCount; row++) values.set(vectorAt(column, row), row * slots.length);
  return { kind: "vector", storage: "dense", slots, values };
}

/** Scales each row to a norm of 1. A row of zeros, or with a gap, stays as it is. */
export class Normalizer extends Transformer<NormalizerState> {
  readonly type = "Normalizer";
  readonly options: Resolved<typeof normalizerOptions>;

  constructor(options: NormalizerOptions);
  /** @internal */
  constructor(options: NormalizerOptions, sources: readonly VectorSource[] | undefined);
  constructor(given: NormalizerOptions, sources?: readonly VectorSource[]) {
    const options = resolveOptions("Normalizer", normalizerOptions, given);
    super({
      options: { ...options, p: options.p === Infinity ? 0 : options.p },
      ...(sources && { sources }),
    });
    this.options = options;
    outputNames(this.type, options, true);
  }

  get inputs(): readonly Field[] {
    return (
      this.state.sources ??
      inputNames(this.type, this.options).map((name) => ({ name, kind: "number" }))
    );
  }

  get outputs(): readonly Field[] {
    return [{ name: this.options.outputCol, kind: "vector" }];
  }

  /** @internal */
  override boundTo(frame: Frame): Normalizer {
    return new Normalizer(this.options, sourcesOf(frame, inputNames(this.type, this.options)));
  }

  protected async compute(frame: Frame, run: RunOptions): Promise<Column[]> {
    const sources = this.state.sources ?? sourcesOf(frame, inputNames(this.type, this.options));
    const column = withoutShift(await gatherVector(frame, sources, run), frame.rowCount);
    const values = await rescaled(column, { power: this.state.options.p }, run);
    return [{ ...column, slots: asNumbers(column.slots), values }];
  }
}
