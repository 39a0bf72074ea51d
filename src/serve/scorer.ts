import { DataError, FiresteelError, messageOf, OptionError } from "../core/errors.js";
import type { Frame } from "../core/frames/frame.js";
import { type Given, resolveOptions } from "../core/options.js";
import { type RunOptions, runOptions, yieldToEventLoop } from "../core/running/run.js";
import { checkModel, type Transformer } from "../core/stages/stage.js";
import { emitWarnings } from "../core/warning.js";
import { freeName, quote } from "../core/wording.js";
import { trainingOf } from "../data/training.js";
import { type Reason, Reasoner, reasonsOption } from "../evaluation/explanations/reasons.js";
import { otherPredictors } from "../evaluation/warnings/other-predictors.js";
import { type Answer, PredictionWriter } from "./prediction-writer.js";
import { RowReader } from "./row-reader.js";
import type { Value } from "./value-readers.js";

export const scorerOptions = { reasons: reasonsOption, threads: runOptions.threads };
export type ScorerOptions = Given<typeof scorerOptions>;

/** Makes predictions for plain objects. No row's prediction depends on any other row. */
export interface Scorer {
  /** Rejects with a `DataError` if no prediction can be made for the row. */
  predict(row: object): Promise<Answer>;
  /** For each row in order, its prediction or the reason that it has none. */
  predictMany(rows: readonly unknown[]): Promise<(Answer | DataError)[]>;
}

/** The event loop is freed between batches of this many rows. */
const BATCH_ROWS = 1024;

function skipped(place?: number): DataError {
  return new DataError(
    'the row was dropped by a stage with handleInvalid "skip", for a missing or unseen value',
    { row: place },
  );
}

/** Returns whether the error would affect every row, as when the addon cannot be loaded. */
function isGeneral(error: unknown): boolean {
  return (
    error instanceof FiresteelError &&
    !(error instanceof DataError) &&
    error.code !== "out-of-memory"
  );
}

/** The failure of a frame of one row. The engine calls that "row 1", whatever its real place. */
function failureOfRow(error: unknown, place?: number): DataError {
  if (!(error instanceof DataError)) {
    const message = `the model cannot predict the row: ${quote(messageOf(error))}`;
    return new DataError(message, { row: place, cause: error });
  }
  return error.unnumbered(place);
}

/** A row that was read, and its index among those given. */
interface Placed {
  readonly values: readonly Value[];
  readonly index: number;
}

export class RowScorer implements Scorer {
  readonly writer: PredictionWriter;
  readonly #model: Transformer;
  readonly #reader: RowReader;
  readonly #reasoner: Reasoner | undefined;
  readonly #run: RunOptions;
  readonly #indexCol: string;

  constructor(model: Transformer, { reasons, threads }: ScorerOptions) {
    if (model.readsOtherRows) {
      throw new OptionError(
        "model",
        "a model with a stage such as RollingStatistics cannot score live, as a row's prediction would depend on which rows came with it; compute those columns beforehand, or predict on a whole table",
      );
    }
    this.writer = new PredictionWriter(model, reasons);
    this.#reasoner = reasons === undefined ? undefined : new Reasoner(model, reasons);
    emitWarnings([...otherPredictors(model), ...(this.#reasoner?.warnings ?? [])]);
    this.#model = model;
    this.#reader = new RowReader(model.inputs, trainingOf(model));
    this.#run = threads === undefined ? {} : { threads };
    this.#indexCol = freeName(
      "row",
      model.steps.flatMap((step) => [...step.inputs, ...step.outputs]).map(({ name }) => name),
    );
  }

  async predict(row: object): Promise<Answer> {
    const values = this.#reader.read(row);
    if (values instanceof DataError) throw values;
    let predictions: Frame;
    let reasons: Reason[][] | undefined;
    try {
      predictions = await this.#model.transform(this.#reader.frameOf([values]), this.#run);
      reasons = this.#reasoner && (await this.#reasoner.all(predictions, this.#run));
    } catch (error) {
      throw isGeneral(error) ? error : failureOfRow(error);
    }
    if (predictions.rowCount === 0) throw skipped();
    return this.writer.predictionAt(predictions, 0, reasons?.[0]);
  }

  async predictMany(rows: readonly unknown[]): Promise<(Answer | DataError)[]> {
    if (!Array.isArray(rows))
      throw new DataError(`predictMany takes an array of rows, not ${quote(rows)}`);
    const results = new Array<Answer | DataError>(rows.length);
    for (let begin = 0; begin < rows.length; begin += BATCH_ROWS) {
      if (begin > 0) await yieldToEventLoop(this.#run);
      const batch: Placed[] = [];
      for (let index = begin; index < Math.min(rows.length, begin + BATCH_ROWS); index++) {
        const values = this.#reader.read(rows[index], index + 1);
        if (values instanceof DataError) results[index] = values;
        else batch.push({ values, index });
      }
      if (batch.length > 0) await this.#settle(batch, results);
    }
    return results;
  }

  /** One row fails a whole frame, so a batch that fails is halved until that row is alone. */
  async #settle(batch: readonly Placed[], results: (Answer | DataError)[]): Promise<void> {
    try {
      await this.#predictBatch(batch, results);
    } catch (error) {
      if (isGeneral(error)) throw error;
      if (batch.length === 1) {
        results[batch[0]!.index] = failureOfRow(error, batch[0]!.index + 1);
        return;
      }
      await yieldToEventLoop(this.#run);
      await this.#settle(batch.slice(0, batch.length >> 1), results);
      await this.#settle(batch.slice(batch.length >> 1), results);
    }
  }

  async #predictBatch(batch: readonly Placed[], results: (Answer | DataError)[]): Promise<void> {
    // The indices stay with their rows if a stage drops some.
    const frame = this.#reader
      .frameOf(batch.map(({ values }) => values))
      .withColumn(this.#indexCol, Float64Array.from(batch.map(({ index }) => index)));
    const predictions = await this.#model.transform(frame, this.#run);
    const reasons = this.#reasoner && (await this.#reasoner.all(predictions, this.#run));
    const indices = predictions.numbers(this.#indexCol);
    for (let row = 0; row < indices.length; row++)
      results[indices[row]!] = this.writer.predictionAt(predictions, row, reasons?.[row]);
    for (const { index } of batch) results[index] ??= skipped(index + 1);
  }
}

/** Prepares a model to make predictions for plain objects, one at a time or many. */
export function scorer(model: Transformer, options: ScorerOptions = {}): Scorer {
  return new RowScorer(
    checkModel("scorer", model),
    resolveOptions("scorer", scorerOptions, options),
  );
}
