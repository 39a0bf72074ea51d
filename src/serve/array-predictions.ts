import { DataError } from "../core/errors.js";
import { yieldToEventLoop } from "../core/running/run.js";
import { rowFailure } from "./http-errors.js";
import type { PredictionWriter } from "./prediction-writer.js";
import type { RowScorer } from "./scorer.js";
import type { ServerMetrics } from "./server-metrics.js";

/** A double's digits, with the marks around it and its key. */
const VALUE_BYTES = 28;
/** The bytes allowed for any row, which cover an error record in place of its prediction. */
const MIN_PREDICTION_BYTES = 200;
/** A reason with a usual name and value. A longer value is no longer than it was in the request. */
const REASON_BYTES = 4 * VALUE_BYTES;
/**
 * Predictions as objects take several times the memory of their JSON, so only this much JSON is
 * made at once.
 */
const SLICE_BYTES = 1 << 19;
const MAX_SLICE_ROWS = 1024;

/** Estimates the largest size of one row's prediction as JSON. */
function predictionBytes({ target, later, reasonCount = 0 }: PredictionWriter): number {
  const classes = target.task === "classification" ? target.classes : [];
  const sizes = [
    ...classes.map((label) => Buffer.byteLength(String(label)) + VALUE_BYTES),
    ...later.map(({ key, width = 1 }) => key.length + width * VALUE_BYTES),
    reasonCount * REASON_BYTES,
  ];
  return sizes.reduce((sum, size) => sum + size, MIN_PREDICTION_BYTES);
}

export interface ArrayResponse {
  readonly status: 200 | 422;
  /** The body: one string if it is short, which is quicker to send, or else its parts in order. */
  readonly json: string | Buffer[];
}

/** Builds the JSON response to an array of rows, predicting a slice of them at a time. */
export class ArrayResponder {
  readonly rowBytes: number;
  readonly #sliceRows: number;

  constructor(
    private readonly scorer: RowScorer,
    private readonly metrics: ServerMetrics,
  ) {
    this.rowBytes = predictionBytes(scorer.writer);
    this.#sliceRows = Math.min(MAX_SLICE_ROWS, Math.ceil(SLICE_BYTES / this.rowBytes));
  }

  /** `onPart` is called with each part's length, and may throw to stop the work. */
  async respond(
    rows: readonly unknown[],
    onPart?: (length: number) => void,
  ): Promise<ArrayResponse> {
    const parts: Buffer[] = [];
    let firstFailure: object | undefined;
    let failed = 0;
    for (let begin = 0; begin === 0 || begin < rows.length; begin += this.#sliceRows) {
      if (begin > 0) await yieldToEventLoop({});
      const end = begin + this.#sliceRows;
      const results = await this.scorer.predictMany(rows.slice(begin, end));
      const records = results.map((result, index) => {
        if (!(result instanceof DataError)) return result;
        const failure = rowFailure(result, begin + index + 1);
        firstFailure ??= failure;
        failed++;
        return failure;
      });
      const text = JSON.stringify(records);
      if (!onPart && !firstFailure && rows.length <= this.#sliceRows) {
        this.metrics.countRows(rows.length, 0);
        return { status: 200, json: text };
      }
      const part = Buffer.from(text).subarray(begin === 0 ? 0 : 1);
      if (end < rows.length) part.write(",", part.length - 1);
      onPart?.(part.length);
      parts.push(part);
    }
    this.metrics.countRows(rows.length - failed, failed);
    if (!firstFailure) return { status: 200, json: parts };
    const opening = `${JSON.stringify(firstFailure).slice(0, -1)},"answers":`;
    return { status: 422, json: [Buffer.from(opening), ...parts, Buffer.from("}")] };
  }
}
