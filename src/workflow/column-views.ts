import { clusterOf } from "../core/cluster/cluster.js";
import { overviewOf } from "../core/cluster/pooled-frames.js";
import { firstPresent, type ScalarColumn } from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import type { RunOptions } from "../core/running/run.js";
import { batchesOf, streamedPart } from "../data/streamed/batches.js";
import { loaded } from "../data/streamed/loading.js";

/** Enough rows to see that numbers repeat. */
export const LEADING_ROWS = 100_000;

/** What the choice of columns knows of one. */
export interface ColumnView {
  /** A streamed column has only its leading rows here. */
  readonly column: ScalarColumn;
  readonly hasValues: boolean;
  /** Whether it numbers the rows, from 0 or from 1. */
  readonly isRowNumber: boolean;
}

function startOf(column: ScalarColumn): number {
  return column.kind === "number" ? column.values[0]! : Number.NaN;
}

function countsFrom(start: number, column: ScalarColumn, placeOf: (row: number) => number) {
  return (
    column.kind === "number" &&
    (start === 0 || start === 1) &&
    column.values.every((value, row) => value === start + placeOf(row))
  );
}

/** Most columns show all that matters in their leading rows. Only the others are read to the end. */
async function streamedViews(numbers: Frame, run: RunOptions): Promise<Map<string, ColumnView>> {
  const leading = await loaded(numbers.head(LEADING_ROWS), run);
  const views = new Map<string, ColumnView>();
  const look = (batch: Frame, firstRow: number) => {
    for (const name of batch.columnNames) {
      const [column, part] = [leading.scalar(name), batch.scalar(name)];
      const { hasValues = false, isRowNumber = true } = views.get(name) ?? {};
      views.set(name, {
        column,
        hasValues: hasValues || firstPresent(part) >= 0,
        isRowNumber: isRowNumber && countsFrom(startOf(column), part, (row) => firstRow + row),
      });
    }
  };
  look(leading, 0);
  const isOpen = (name: string) => views.get(name)!.isRowNumber || !views.get(name)!.hasValues;
  const open = leading.rowCount < numbers.rowCount ? numbers.columnNames.filter(isOpen) : [];
  for await (const { firstRow, batch } of batchesOf(numbers.select(...open), run)) {
    look(batch, firstRow);
    if (!open.some(isOpen)) break;
  }
  return views;
}

/** Returns a function that views any of the named scalar columns. Ranks must ask in the same order. */
export async function viewColumns(
  frame: Frame,
  names: readonly string[],
  run: RunOptions,
): Promise<(name: string) => ColumnView> {
  const cluster = clusterOf(run);
  const { frame: seen, places } = overviewOf(cluster, frame);
  const { columnNames = [] } = streamedPart(frame.select(...names)) ?? {};
  const streamed = await streamedViews(frame.select(...columnNames), run);
  return (name) => {
    if (streamed.has(name)) return streamed.get(name)!;
    const column = seen.scalar(name);
    return {
      column,
      hasValues: cluster.allReduceAny(firstPresent(frame.scalar(name)) >= 0),
      isRowNumber: countsFrom(startOf(column), column, (row) => places?.[row] ?? row),
    };
  };
}
