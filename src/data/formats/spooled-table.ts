import { deserialize } from "node:v8";
import { sum } from "../../core/statistics.js";
import { CellsBuilder, sortedText } from "../cells.js";
import { readRange } from "../files/bytes.js";
import type { Cells, RawTable, Wanted } from "../raw-table.js";
import type { Spooled, SpooledBatch } from "./spool.js";

function digitCells(lines: string, rowCount: number): Cells {
  const builder = new CellsBuilder(rowCount);
  for (const [row, digits] of lines.split("\n").entries())
    if (digits && digits !== "NaN") builder.literal(row, digits);
  return builder.finish(rowCount);
}

/** It copies even a whole batch, whose arrays are only views of the bytes that were read. */
function rowsOf(cells: Cells, first: number, end: number): Cells {
  const { typed, text, vectors, isDeclared } = cells;
  const codes = text?.codes.slice(first, end);
  const width = vectors?.slots.length ?? 0;
  return {
    typed: typed && { ...typed, values: typed.values.slice(first, end) },
    text:
      text &&
      (codes!.length === text.codes.length
        ? { ...text, codes: codes! }
        : sortedText(codes!, text.levels)),
    vectors:
      vectors?.storage === "dense"
        ? { ...vectors, values: vectors.values.slice(first * width, end * width) }
        : undefined,
    isDeclared,
  };
}

/** The table that replays a query's result. */
export function spooledTable({ path, fields, batches }: Spooled): RawTable {
  async function load({ rowCount, columns }: SpooledBatch, wanted: Wanted): Promise<Cells> {
    const { cells: span, digits } = columns[wanted.field]!;
    if (digits && wanted.expectation === "text")
      return digitCells((await readRange(path, ...digits)).toString(), rowCount);
    const cells: Cells = deserialize(await readRange(path, ...span));
    if (cells.text || fields[wanted.field]!.kind !== "string") return cells;
    // Without any text, a column of strings would be taken for numbers.
    return { text: sortedText(new Int32Array(rowCount).fill(-1), []), isDeclared: true };
  }
  return {
    fields,
    estimateRows: async () => sum(batches.map(({ rowCount }) => rowCount)),
    async *scan(wanted, { batchValues = Infinity, sampleRows = Infinity }) {
      for (const batch of batches) {
        const whole: Cells[] = [];
        for (const one of wanted) whole.push(await load(batch, one));
        const size = sum(wanted.map(({ field }) => batch.columns[field]!.size));
        const pieces = Math.max(1, Math.round(size / batchValues));
        const step = Math.max(1, Math.min(sampleRows, Math.ceil(batch.rowCount / pieces)));
        for (let first = 0; first < Math.max(1, batch.rowCount); first += step) {
          const end = Math.min(first + step, batch.rowCount);
          yield { rowCount: end - first, cells: whole.map((cells) => rowsOf(cells, first, end)) };
        }
      }
    },
  };
}
