import { DataError } from "../../../core/errors.js";
import { counted, grouped } from "../../../core/wording.js";

/** One value in a far corner would otherwise make gigabytes of commas. */
const MAX_EMPTY_CELLS = 500e6;
const MAX_HELD_CELLS = 10e6;
const CHUNK_CHARACTERS = 1 << 20;

/** What a pass over a sheet has found. */
export interface Shape {
  readonly width: number;
  readonly isInOrder: boolean;
}

/**
 * Lays cells out as lines of equal length. The width that a sheet states cannot be trusted, so the
 * first rows set it. If later rows prove that wrong, the sheet needs a second pass with its `shape`.
 */
export class CsvLines {
  /** Whether the lines that were given out are right. */
  isRight = true;

  readonly #held = new Map<number, string[]>();
  readonly #holdsAll: boolean;
  #width: number;
  #isInOrder = true;
  #cellCount = 0;
  #lastRow = 0;
  #writtenRows = 0;

  constructor({ width, isInOrder }: Shape = { width: 0, isInOrder: true }) {
    this.#width = width;
    this.#holdsAll = !isInOrder;
  }

  get shape(): Shape {
    return { width: this.#width, isInOrder: this.#isInOrder };
  }

  add(row: number, column: number, field: string): void {
    if (row < this.#lastRow) this.#isInOrder = false;
    if (row <= this.#writtenRows || (column > this.#width && this.#writtenRows > 0))
      this.isRight = false;
    this.#width = Math.max(this.#width, column);
    this.#lastRow = Math.max(this.#lastRow, row);
    const area = this.#lastRow * this.#width;
    if (area - ++this.#cellCount > MAX_EMPTY_CELLS)
      throw new DataError(
        `the sheet has values as far as row ${grouped(this.#lastRow)} and column ${grouped(this.#width)}, with over ${MAX_EMPTY_CELLS / 1e6} million empty cells between; delete those outside the table`,
      );
    if (this.#holdsAll && area > MAX_HELD_CELLS)
      throw new DataError(
        `the sheet's rows are stored out of order, and it has over ${counted(MAX_HELD_CELLS, "cell")}; save it again, or as CSV`,
      );
    if (!this.isRight) return;
    let fields = this.#held.get(row);
    if (!fields) {
      fields = [];
      this.#held.set(row, fields);
    }
    fields[column - 1] = field;
  }

  /** The lines that are complete. Until the sheet ends, its last row may get more cells. */
  *take(hasEnded: boolean): Generator<string> {
    if (!this.isRight || (this.#holdsAll && !hasEnded)) return;
    const end = hasEnded ? this.#lastRow : this.#lastRow - 1;
    let chunk = "";
    while (this.#writtenRows < end) {
      const fields = this.#held.get(++this.#writtenRows) ?? [""];
      this.#held.delete(this.#writtenRows);
      chunk += `${fields.join(",")}${",".repeat(this.#width - fields.length)}\n`;
      if (chunk.length < CHUNK_CHARACTERS) continue;
      yield chunk;
      chunk = "";
    }
    if (chunk) yield chunk;
  }
}
