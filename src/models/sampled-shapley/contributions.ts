import { DataError, OptionError } from "../../core/errors.js";
import { Frame } from "../../core/frames/frame.js";
import { Random } from "../../core/random.js";
import { type RunOptions, yieldToEventLoop } from "../../core/running/run.js";
import type { Contributions, Layout, Splitter } from "../../core/stages/capabilities.js";
import type { Transformer } from "../../core/stages/stage.js";
import { positiveIndex } from "../../core/stages/target.js";
import { sum } from "../../core/statistics.js";
import { predictionWidth } from "../../core/tasks/tasks.js";
import { predictedNumbers, rowsLeftOut } from "../wrappers/wrapper.js";
import { type Mixer, type Mixture, mixerFor } from "./mixers.js";
import {
  REFERENCE_ROWS,
  type Reference,
  type ReferenceColumn,
  repeatedRow,
  shuffledOrder,
} from "./reference.js";

// Shapley values by antithetic permutations (Mitchell and others, 2022). From each reference row, a
// walk to the explained row changes one place at a time, once in a seeded order and once in its
// reverse. A walk's steps add up to the whole difference, and all rows take the same orders.

/** Mixtures are predicted about so many at a time, and fewer if they hold many values. */
const [MAX_MIXTURES, MAX_VALUES] = [1 << 13, 1 << 21];

type Others = readonly (ReferenceColumn["values"] | undefined)[];

interface Walk {
  readonly row: number;
  readonly reference: number;
  /** The places at which the two rows differ, in their turns. No other step would change a score. */
  readonly places: Int32Array;
}

function featuresOf(frame: Frame, name: string): readonly { name: string; source?: string }[] {
  const column = frame.column(name);
  return column.kind === "vector" ? column.slots : [{ name }];
}

function zeroFilled(others: Others): Others {
  return others.map((values) =>
    values instanceof Float64Array ? values.map((value) => value || 0) : values,
  );
}

/** Contributions to any model's prediction or probabilities, estimated from its predictions alone. */
export class SampledContributions implements Contributions {
  readonly scoreCount: number;
  readonly areRelative = false;

  constructor(
    private readonly model: Transformer,
    private readonly reference: Reference = [],
  ) {
    const width = predictionWidth(model.target!);
    this.scoreCount = width > 2 ? width : 1;
  }

  async features(frame: Frame) {
    return this.model.inputs.flatMap(({ name }) => featuresOf(frame, name));
  }

  async scores(frame: Frame, run: RunOptions): Promise<Float64Array> {
    const target = this.model.target!;
    const predictions = await this.model.transform(frame, { ...run, onProgress: undefined });
    if (predictions.rowCount < frame.rowCount) throw rowsLeftOut(this.model.type);
    const values = predictedNumbers(target, predictions);
    if (target.task === "regression" || target.classes.length !== 2) return values;
    const positive = positiveIndex(target) ?? 1;
    return values.filter((_, at) => at % 2 === positive);
  }

  async splitter(layout: Layout, blank: Frame | undefined): Promise<Splitter> {
    const stored = new Map(this.reference.map(({ name, values }) => [name, values]));
    const given = this.model.inputs.map(({ name, kind }) => {
      const gaps = kind === "vector" || kind === "category" ? undefined : Number.NaN;
      const filled = stored.get(name) ?? (blank && repeatedRow(blank.column(name)));
      return filled ?? (gaps === undefined ? gaps : new Float64Array(REFERENCE_ROWS).fill(gaps));
    });
    const random = new Random(1);
    const orders = Array.from({ length: REFERENCE_ROWS }, () =>
      shuffledOrder(layout.width, random),
    );
    const turns = orders.map((order) => {
      const own = new Int32Array(order.length);
      for (const [turn, place] of order.entries()) own[place] = turn;
      return own;
    });
    let start: { others: Others; scores: Float64Array } | undefined;
    return async (frame, run) => {
      const values = new Float64Array(frame.rowCount * this.scoreCount * layout.width);
      if (frame.rowCount === 0) return values;
      const scores = await this.scores(frame, run);
      start ??= await this.#start(frame, given, layout, run);
      const mixers = this.#mixers(frame, start.others, layout);
      const size = sum(mixers.map((mixer) => mixer.size)) + this.scoreCount;
      const batchSize = Math.min(MAX_MIXTURES, Math.ceil(MAX_VALUES / size));
      let [walks, mixtures]: [Walk[], Mixture[]] = [[], []];
      for (let row = 0; row < frame.rowCount; row++) {
        for (const [reference, order] of orders.entries()) {
          const marks = new Uint8Array(layout.width);
          for (const mixer of mixers) mixer.markDifferences(row, reference, marks);
          const places = order.filter((place) => marks[place]);
          const own = turns[reference]!;
          walks.push({ row, reference, places });
          for (const place of places.subarray(1))
            for (const isReversed of [false, true])
              mixtures.push({ row, reference, turns: own, cut: own[place]!, isReversed });
        }
        if (mixtures.length < batchSize && row + 1 < frame.rowCount) continue;
        const between = new Float64Array(mixtures.length * this.scoreCount);
        for (let begin = 0; begin < mixtures.length; begin += batchSize) {
          const rows = this.#mixed(mixers, mixtures.slice(begin, begin + batchSize));
          between.set(await this.scores(rows, run), begin * this.scoreCount);
          await yieldToEventLoop(run);
        }
        const known = { references: start.scores, between, rows: scores };
        addSteps(values, layout.width, this.scoreCount, walks, known);
        [walks, mixtures] = [[], []];
        run.onProgress?.({ phase: "predict", completed: row + 1, total: frame.rowCount });
      }
      return values;
    };
  }

  #mixers(frame: Frame, others: Others, { placeOfFeature }: Layout): Mixer[] {
    let end = 0;
    return this.model.inputs.map((field, at) => {
      const begin = end;
      end += featuresOf(frame, field.name).length;
      return mixerFor(frame, field, others[at], placeOfFeature.subarray(begin, end));
    });
  }

  #mixed(mixers: readonly Mixer[], mixtures: readonly Mixture[]): Frame {
    return Frame.of(this.model.inputs.map(({ name }, at) => [name, mixers[at]!.mix(mixtures)]));
  }

  /** Scores the reference rows. If the model refuses their missing numbers, those become 0. */
  async #start(frame: Frame, given: Others, layout: Layout, run: RunOptions) {
    const turns = new Int32Array(layout.width);
    const references = Array.from(
      { length: REFERENCE_ROWS },
      (_, reference): Mixture => ({ row: 0, reference, turns, cut: 0, isReversed: false }),
    );
    let refusal: DataError | undefined;
    for (const others of [given, zeroFilled(given)]) {
      const rows = this.#mixed(this.#mixers(frame, others, layout), references);
      try {
        return { others, scores: await this.scores(rows, run) };
      } catch (error) {
        if (!(error instanceof DataError)) throw error;
        refusal = error;
      }
    }
    throw new OptionError(
      "model",
      `this ${this.model.type} cannot be explained, as it refuses the reference rows that effects are measured from, which may have missing values: ${refusal!.unnumbered(undefined).message}`,
    );
  }
}

/**
 * Adds each walk's steps, forwards and in reverse, to its row of `values`. `between` has the scores
 * of the walks' mixtures: for each cut, with the row's values before it, and then with those after.
 */
function addSteps(
  values: Float64Array,
  width: number,
  scoreCount: number,
  walks: readonly Walk[],
  { references, between, rows }: Record<"references" | "between" | "rows", Float64Array>,
): void {
  let first = 0;
  for (const { row, reference, places } of walks) {
    for (let output = 0; output < scoreCount; output++) {
      const from = references[reference * scoreCount + output]!;
      const whole = rows[row * scoreCount + output]! - from;
      const to = (row * scoreCount + output) * width;
      values[to]! += from / REFERENCE_ROWS;
      // The forward walk's score less the reverse one's rises from -whole to whole.
      let before = -whole;
      for (const [step, place] of places.entries()) {
        const at = (first + 2 * step) * scoreCount + output;
        const after = step + 1 < places.length ? between[at]! - between[at + scoreCount]! : whole;
        values[to + place]! += (after - before) / (2 * REFERENCE_ROWS);
        before = after;
      }
    }
    first += 2 * Math.max(0, places.length - 1);
  }
}
