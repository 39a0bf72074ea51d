import { isMissing, type ScalarColumn } from "../core/columns.js";
import { DataError } from "../core/errors.js";
import type { Frame } from "../core/frame.js";
import { rowsWhere } from "../core/partition.js";
import type { Target } from "../core/target.js";
import type { Warning } from "../core/warning.js";
import { counted, quote } from "../core/wording.js";
import { whyText } from "./choose-columns.js";

/** Whole numbers with more distinct values than this are taken for amounts. */
const MOST_NUMBERED_CLASSES = 10;

/** The rows that have a label. The others are reported as rows of `source`. */
export function labelledRows(
  frame: Frame,
  label: string,
  source: string,
  warnings: Warning[],
): Frame {
  if (frame.rowCount === 0) throw new DataError(`${source} has no rows`);
  const column = frame.scalar(label);
  const first =
    column.kind === "category" ? column.codes.indexOf(-1) : column.values.findIndex(Number.isNaN);
  if (first < 0) return frame;
  const rows = rowsWhere(frame.rowCount, (row) => !isMissing(column, row));
  if (rows.length === 0)
    throw new DataError(`the label ${quote(label)} is missing in every row of ${source}`, {
      column: label,
    });
  warnings.push({
    code: "missing-label",
    column: label,
    message: `${counted(frame.rowCount - rows.length, "row")} of ${source} without a label, from row ${first + 1}, will be left out.`,
  });
  return frame.take(rows);
}

export function inferTask(label: string, column: ScalarColumn): Target["task"] {
  if (column.kind === "date") {
    throw new DataError(
      `the label ${quote(label)} holds dates; turn it into a number or a class with --sql`,
      { column: label },
    );
  }
  if (column.kind === "category") {
    const doubt = column.levels.length > 2 * MOST_NUMBERED_CLASSES ? whyText(column) : undefined;
    if (!doubt) return "classification";
    throw new DataError(
      `the label ${quote(label)} is unclear: ${doubt}; correct that, or pass --task classification`,
      { column: label },
    );
  }
  const distinct = new Set<number>();
  for (let row = 0; row < column.values.length && distinct.size <= MOST_NUMBERED_CLASSES; row++) {
    if (!Number.isNaN(column.values[row])) distinct.add(column.values[row]!);
  }
  const few = distinct.size <= MOST_NUMBERED_CLASSES && [...distinct].every(Number.isInteger);
  return few || distinct.size <= 2 ? "classification" : "regression";
}
