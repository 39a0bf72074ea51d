import type { Column, Field, NumericColumn } from "../core/columns.js";
import type { Frame } from "../core/frame.js";
import {
  columnName,
  defaulted,
  type Given,
  list,
  oneOf,
  type Resolved,
  required,
  resolveOptions,
} from "../core/options.js";
import { inSlices, type RunOptions } from "../core/run.js";
import { Transformer } from "../core/stage.js";
import { DAY, HOUR, LATEST_TIME, MINUTE } from "../core/time.js";

const PARTS = ["year", "month", "dayOfMonth", "dayOfWeek", "hour", "minuteOfDay"] as const;
export type DatePart = (typeof PARTS)[number];

export const datePartsOptions = {
  inputCols: required(list(columnName), "The date columns."),
  parts: defaulted(
    list(oneOf(...PARTS)),
    ["year", "month", "dayOfMonth", "dayOfWeek"],
    "Each becomes a column named `<column>.<part>`. Months count from 1, and Sunday is day 1, as in Spark.",
  ),
};

export type DatePartsOptions = Given<typeof datePartsOptions>;

const KEPT_DAYS = 1 << 13;

const CALENDAR = {
  year: (date: Date) => date.getUTCFullYear(),
  month: (date: Date) => date.getUTCMonth() + 1,
  dayOfMonth: (date: Date) => date.getUTCDate(),
  dayOfWeek: (date: Date) => date.getUTCDay() + 1,
};

type Times = NumericColumn["values"];

function fillClock(unit: number, times: Times, values: Float32Array): void {
  for (let row = 0; row < times.length; row++) {
    const time = times[row]!;
    values[row] =
      Math.abs(time) <= LATEST_TIME
        ? Math.floor((time - Math.floor(time / DAY) * DAY) / unit)
        : Number.NaN;
  }
}

function fillCalendar(partOf: (date: Date) => number, times: Times, values: Float32Array): void {
  const date = new Date(0);
  // The calendar is slow, so each place keeps a day's answer.
  const mask = times.length < KEPT_DAYS ? 0 : KEPT_DAYS - 1;
  const days = new Float64Array(mask + 1).fill(Number.NaN);
  const parts = new Float32Array(mask + 1);
  for (let row = 0; row < times.length; row++) {
    const time = times[row]!;
    if (!(Math.abs(time) <= LATEST_TIME)) {
      values[row] = Number.NaN;
      continue;
    }
    const day = Math.floor(time / DAY);
    const place = day & mask;
    if (days[place] !== day) {
      days[place] = day;
      date.setTime(day * DAY);
      parts[place] = partOf(date);
    }
    values[row] = parts[place]!;
  }
}

function fillPart(part: DatePart, times: Times, values: Float32Array): void {
  if (part === "hour") fillClock(HOUR, times, values);
  else if (part === "minuteOfDay") fillClock(MINUTE, times, values);
  else fillCalendar(CALENDAR[part], times, values);
}

/** Turns dates into numbers that repeat with the calendar, in UTC. */
export class DateParts extends Transformer<Resolved<typeof datePartsOptions>> {
  readonly type = "DateParts";

  constructor(options: DatePartsOptions) {
    super(resolveOptions("DateParts", datePartsOptions, options));
  }

  get options(): Resolved<typeof datePartsOptions> {
    return this.state;
  }

  get inputs(): readonly Field[] {
    return this.state.inputCols.map((name) => ({ name, kind: "date" }));
  }

  get outputs(): readonly Field[] {
    const { inputCols, parts } = this.state;
    return inputCols.flatMap((name) =>
      parts.map((part): Field => ({ name: `${name}.${part}`, kind: "number" })),
    );
  }

  protected async compute(frame: Frame, run: RunOptions): Promise<Column[]> {
    const columns: Column[] = [];
    for (const name of this.state.inputCols) {
      const times = frame.numbers(name, "date");
      for (const part of this.state.parts) {
        const values = new Float32Array(frame.rowCount);
        await inSlices(frame.rowCount, run, (begin, end) =>
          fillPart(part, times.subarray(begin, end), values.subarray(begin, end)),
        );
        columns.push({ kind: "number", values });
      }
    }
    return columns;
  }
}
