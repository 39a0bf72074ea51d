import { runJob } from "../../compute/job.js";
import type { NumberBatch } from "../../core/frames/streamed.js";
import type { RunOptions } from "../../core/running/run.js";
import { countLeading } from "../../core/statistics.js";

/** A batch, with the number of its first row. */
export interface PlacedBatch extends NumberBatch {
  readonly firstRow: number;
}

/** Collects some rows of a table as its batches go by, up to `capacity` of them at a time. */
export class RowCollector {
  readonly #targets: readonly Float64Array[];
  readonly #rows: Int32Array;
  /** The targets hold the wanted rows from the first of these places to before the second. */
  #first = 0;
  #next = 0;

  /** `rows` are ascending. */
  constructor(
    rows: Uint32Array,
    width: number,
    private readonly capacity = rows.length,
  ) {
    this.#rows = new Int32Array(rows.buffer, rows.byteOffset, rows.length);
    // One large block goes back to the system when it is freed, and many small ones may not.
    const block = new Float64Array(width * capacity);
    this.#targets = Array.from({ length: width }, (_, at) =>
      block.subarray(at * capacity, (at + 1) * capacity),
    );
  }

  get isDone(): boolean {
    return this.#next === this.#rows.length;
  }

  get isFull(): boolean {
    return this.#next - this.#first === this.capacity;
  }

  /** Copies as many of the batch's wanted rows as there is room for. */
  async add({ firstRow, rowCount, values }: PlacedBatch, run: RunOptions): Promise<void> {
    const reached = countLeading(this.#rows, (row) => row < firstRow + rowCount);
    const rows = this.#rows.subarray(this.#next, Math.min(reached, this.#first + this.capacity));
    if (rows.length === 0) return;
    const place = this.#next - this.#first;
    const columns = this.#targets.map((target, at) => ({
      values: values[at]!,
      target: target.subarray(place, place + rows.length),
    }));
    await runJob(
      (addon, settings) => addon.gatherRows({ firstRow, rowCount, rows, columns, run: settings }),
      undefined,
      run,
      rows.length * columns.length,
    );
    this.#next += rows.length;
  }

  /** Hands over the rows collected since the last call. They last until the next `add`. */
  take(): PlacedBatch {
    const [firstRow, rowCount] = [this.#first, this.#next - this.#first];
    this.#first = this.#next;
    return { firstRow, rowCount, values: this.#targets.map((all) => all.subarray(0, rowCount)) };
  }
}
