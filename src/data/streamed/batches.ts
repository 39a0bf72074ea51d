import { type Column, takeRows } from "../../core/frames/columns.js";
import { Frame } from "../../core/frames/frame.js";
import { isStreamed, type StreamedColumn, type StreamedRows } from "../../core/frames/streamed.js";
import type { RunOptions } from "../../core/running/run.js";
import { allRows } from "../../core/tables/sorting.js";
import { pass } from "./passes.js";
import { type PlacedBatch, RowCollector } from "./row-collector.js";

const BATCH_VALUES = 1 << 21;

/** The streamed columns of a frame. */
export interface StreamedPart extends StreamedRows {
  /** Their names in the frame, and in the replay. */
  readonly columnNames: readonly string[];
  readonly names: readonly string[];
}

export function streamedPart(frame: Frame): StreamedPart | undefined {
  if (!frame.isStreamed) return undefined;
  const columnNames = frame.columnNames.filter((name) => isStreamed(frame.column(name)));
  const columns = columnNames.map((name) => frame.column(name) as StreamedColumn);
  const { streamed } = columns[0]!;
  if (columns.some((column) => column.streamed !== streamed))
    throw new Error("the streamed columns of a frame must be of the same rows");
  return { ...streamed, columnNames, names: columns.map(({ name }) => name) };
}

/** Yields the part's values, in batches of about `batchValues`. Each overwrites the last. */
export async function* partBatches(
  { replay, rows, names }: StreamedPart,
  run: RunOptions,
  batchValues = BATCH_VALUES,
): AsyncGenerator<PlacedBatch> {
  if (rows.length === 0) return;
  const capacity = Math.min(rows.length, Math.ceil(batchValues / names.length));
  const collector = new RowCollector(rows, names.length, capacity);
  for await (const batch of pass(replay, names, () => collector.isDone, run)) {
    await collector.add(batch, run);
    while (collector.isFull && !collector.isDone) {
      yield collector.take();
      await collector.add(batch, run);
    }
  }
  yield collector.take();
}

function rangeOf(column: Column, first: number, end: number): Column {
  if (column.kind === "category") return { ...column, codes: column.codes.subarray(first, end) };
  if (column.kind !== "vector" && column.kind !== "tokens")
    return { ...column, values: column.values.subarray(first, end) };
  return takeRows(
    column,
    allRows(end - first).map((row) => first + row),
  );
}

/** The frame's rows in the batch, with the batch's values in place of the part's columns. */
export function frameOfBatch(
  frame: Frame,
  { columnNames }: StreamedPart,
  { firstRow, rowCount, values }: PlacedBatch,
): Frame {
  const read = new Map(columnNames.map((name, at) => [name, values[at]!]));
  const columnOf = (name: string): Column => {
    const column = frame.column(name);
    if (isStreamed(column)) return { kind: column.kind, values: read.get(name)! };
    return rowCount === frame.rowCount ? column : rangeOf(column, firstRow, firstRow + rowCount);
  };
  return Frame.of(
    frame.columnNames.map((name) => [name, columnOf(name)]),
    rowCount,
  );
}

/**
 * Yields the frame's rows in frames that hold their values, each of which may overwrite the last. A
 * frame with no streamed column is its own only batch.
 */
export async function* batchesOf(
  frame: Frame,
  run: RunOptions,
  batchValues?: number,
): AsyncGenerator<{ firstRow: number; batch: Frame }> {
  const part = streamedPart(frame);
  if (!part) return yield { firstRow: 0, batch: frame };
  for await (const batch of partBatches(part, run, batchValues))
    yield { firstRow: batch.firstRow, batch: frameOfBatch(frame, part, batch) };
}
