// A SQLite cell has its own type. The column's declared type only says what a value stands for.

import { DAY } from "../../../core/frames/time.js";
import { parseDate } from "../../../core/tables/parse-text.js";
import { CellsBuilder } from "../../cells.js";
import type { Cells, RawField } from "../../raw-table.js";
import { bytesText, clockSeconds } from "../database-values.js";
import type { Decoder } from "../spool.js";

export type Value = bigint | number | string | Buffer;

interface DateUnit {
  readonly name: string;
  moment(value: number): number;
}

/** The Julian days at which the years 1, 1970 and 10000 begin. */
const [FIRST_DAY, EPOCH_DAY, LAST_DAY] = [1_721_425.5, 2_440_587.5, 5_373_484.5];
const CLOCK = /^\d\d?:\d\d(:\d\d(\.\d+)?)?$/;

/** Programs store dates as any of three numbers, which only their size tells apart. */
function dateUnitOf(largest: number): DateUnit | null {
  if (largest >= FIRST_DAY && largest < LAST_DAY)
    return { name: "Julian days", moment: (days) => Math.round((days - EPOCH_DAY) * DAY) };
  // Smaller numbers may be years, or dates such as 20240331.
  if (largest < 1e8 || largest >= 1e14) return null;
  return largest < 1e11
    ? { name: "seconds since 1970", moment: (seconds) => Math.round(seconds * 1000) }
    : { name: "milliseconds since 1970", moment: Math.round };
}

function declaredKind(type: string): RawField["kind"] {
  if (/^BOOL/i.test(type)) return "boolean";
  if (/^(DATE|TIMESTAMP)/i.test(type)) return "date";
  if (/^TIME\b/i.test(type)) return "seconds";
  return /CHAR|CLOB|TEXT|BLOB|UUID|JSON/i.test(type) ? "string" : undefined;
}

const isNumber = (value: Value | null) => typeof value === "bigint" || typeof value === "number";

export class ColumnDecoder implements Decoder<Value> {
  readonly emptyKind: RawField["kind"];
  /** What the numbers in a column of dates were taken for, or null if for no dates. */
  dateUnit: DateUnit | null | undefined;

  constructor(declaredType: string | null) {
    this.emptyKind = declaredKind(declaredType ?? "");
  }

  cells(values: readonly (Value | null)[]): Cells {
    if (this.emptyKind === "date" && this.dateUnit === undefined) {
      const sizes = values.filter(isNumber).map((value) => Math.abs(Number(value)));
      const largest = sizes.reduce((most, size) => Math.max(most, size), -1);
      if (largest >= 0) this.dateUnit = dateUnitOf(largest);
    }
    const builder = new CellsBuilder(values.length);
    for (let row = 0; row < values.length; row++) {
      const value = values[row]!;
      if (value === null) continue;
      if (typeof value === "string") this.#addText(builder, row, value);
      else if (typeof value === "object") builder.string(row, bytesText(value));
      else this.#addNumber(builder, row, value);
    }
    return builder.finish(values.length);
  }

  /** What does not fit the declared type is left as text, for the reader to judge. */
  #addText(builder: CellsBuilder, row: number, text: string): void {
    const kind = this.emptyKind;
    if (!kind || kind === "string") builder.string(row, text);
    else if (text !== "") {
      const clock = kind === "seconds" && CLOCK.test(text) ? clockSeconds(text) : undefined;
      const value = kind === "date" ? parseDate(text) : clock;
      if (value === undefined) builder.literal(row, text);
      else builder.value(row, kind, value);
    }
  }

  #addNumber(builder: CellsBuilder, row: number, given: bigint | number): void {
    const [kind, value] = [this.emptyKind, Number(given)];
    const moment = this.dateUnit?.moment(value);
    if (moment !== undefined && Math.abs(moment) < 1e15) builder.value(row, "date", moment);
    else if (kind === "boolean" && (value === 0 || value === 1)) builder.value(row, kind, value);
    else if (kind && kind !== "string") builder.literal(row, String(given));
    else if (typeof given === "bigint" && !Number.isSafeInteger(value))
      builder.literal(row, String(given));
    else builder.value(row, "number", value);
  }
}
