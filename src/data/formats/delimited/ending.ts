// Finds the totals and footnotes after a table's last row.

import type { Addon } from "../../../compute/addon.js";
import type { RunOptions } from "../../../core/running/run.js";
import { readRange, WINDOW_BYTES, windowsOf } from "../../files/bytes.js";
import type { PlainFile } from "../../files/file-types.js";
import type { Dialect } from "./dialect.js";
import { filledCount, isValue, recordsOf, type TextRecord } from "./records.js";

const TAIL_BYTES = 1 << 16;
const MAX_LINES = 60;
const TOTALS = "(?:grand )?totals?:?";
const TOTALS_FIELD = new RegExp(`^${TOTALS}$`, "i");
/** A shorter file is more likely to be a few rows to predict than a table with totals. */
const MIN_TOTALLED = 5;
const FOOTNOTE =
  /^((data )?sources?|(foot)?notes?|quelle|fuente|fonte|bron|last updated?)\s*:|^(©|\*+ |# )|^\(\d+ rows?( affected)?\)$/i;

export interface Ending {
  /** The offset at which the rows end. */
  readonly end: number;
  /** What follows, each with its first line, counted from 0 at `end`. */
  readonly parts: readonly { what: "row of totals" | "footnote"; count: number; line: number }[];
}

/** The last records that are whole lines, of which none can be within quotes. */
async function lastRecords(addon: Addon, file: PlainFile, dialect: Dialect, start: number) {
  const from = Math.max(start, file.size - TAIL_BYTES);
  const bytes = await readRange(file.path, from, file.size);
  const lines = bytes.toString("latin1").match(/[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+/g) ?? [];
  const whole = lines.slice(from > start ? 1 : 0).slice(-MAX_LINES);
  const unpaired = whole.findLastIndex((line) => line.split('"').length % 2 === 0);
  const size = whole.slice(unpaired + 1).join("").length;
  const tail = bytes.subarray(bytes.length - size);
  return [
    ...recordsOf(addon, { bytes: tail, start: file.size - size, line: 0, isLast: true }, dialect),
  ];
}

/** The place of the first footnote, or else the number of records. */
function firstFootnote(records: readonly TextRecord[], width: number): number {
  let first = records.length;
  for (let at = records.length - 1; at >= 0; at--) {
    const record = records[at]!;
    const [text = ""] = record.fields;
    if (filledCount(record) === 0) continue;
    const isPadded = record.fields.length === width;
    if (isValue(text) || (isPadded && filledCount(record) > 1)) break;
    // Without a blank line above it, a short line may be a row that was cut off.
    const isApart = at > 0 && filledCount(records[at - 1]!) === 0;
    if (FOOTNOTE.test(text) || (isApart && (!isPadded || text.split(" ").length >= 3))) first = at;
  }
  return first;
}

async function countTotals(file: PlainFile, { delimiter }: Dialect, run: RunOptions) {
  const blank = `[ \\t"${delimiter}]`;
  const pattern = new RegExp(`[\\r\\n]${blank}*${TOTALS}"?[${delimiter}]`, "gi");
  let count = 0;
  for await (const bytes of windowsOf(file, TAIL_BYTES, run))
    for (const { index } of bytes.toString("latin1").matchAll(pattern))
      count += Number(index < WINDOW_BYTES);
  return count;
}

/** `start` is the offset of the first row. */
export async function findEnding(
  addon: Addon,
  file: PlainFile,
  dialect: Dialect,
  start: number,
  run: RunOptions,
): Promise<Ending> {
  const width = dialect.first.fields.length;
  const records = width > 1 ? await lastRecords(addon, file, dialect, start) : [];
  const split = firstFootnote(records, width);
  const isFilled = (record: TextRecord) => filledCount(record) > 0;
  const footnotes = records.slice(split).filter(isFilled);
  const last = records.slice(0, split).findLast(isFilled);
  // If earlier rows begin so too, it is a level like any other.
  const isTotals =
    last &&
    TOTALS_FIELD.test(last.fields.find(Boolean)!) &&
    dialect.rows.filter((row) => row.start < last.start).length >= MIN_TOTALLED &&
    (await countTotals(file, dialect, run)) <= 1;
  const first = isTotals ? last : footnotes[0];
  if (!first || first.start <= start) return { end: file.size, parts: [] };
  const line = (footnotes[0]?.line ?? 0) - first.line;
  return {
    end: first.start,
    parts: [
      ...(isTotals ? [{ what: "row of totals", count: 1, line: 0 } as const] : []),
      ...(footnotes[0] ? [{ what: "footnote", count: footnotes.length, line } as const] : []),
    ],
  };
}
