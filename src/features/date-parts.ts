import type { Column, Field, NumericColumn } from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import { DAY, HOUR, LATEST_TIME, MINUTE } from "../core/frames/time.js";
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
import { inSlices, type RunOptions } from "../core/running/run.js";
import { Transformer } from "../core/stages/stage.js";
import type { Graph } from "../onnx/graph.js";
import type { StageExporter } from "../onnx/vectors.js";
import { registerStage } from "../registry/registry.js";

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
  // Calendar arithmetic is slow, so results are cached by day.
  const mask = times.length < KEPT_DAYS ? 0 : KEPT_DAYS - 1;
  const days = new Float64Array(mask + 1).fill(Number.NaN);
  const parts = new Float32Array(mask + 1);
  let [midnight, part] = [Number.NaN, 0];
  for (let row = 0; row < times.length; row++) {
    const time = times[row]!;
    // Rows are often in order of time.
    if (time >= midnight && time < midnight + DAY && time <= LATEST_TIME) {
      values[row] = part;
      continue;
    }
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
    midnight = day * DAY;
    part = parts[place]!;
    values[row] = part;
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

type Operand = string | number;

/** The Gregorian calendar in whole-number arithmetic on doubles, through which NaN passes. */
function calendar(graph: Graph, given: string): Record<DatePart, () => string> {
  const add = (left: Operand, right: Operand) => graph.apply("Add", [left, right]);
  const subtract = (left: Operand, right: Operand) => graph.apply("Sub", [left, right]);
  const times = (left: Operand, right: Operand) => graph.apply("Mul", [left, right]);
  const quotient = (value: string, divisor: number) =>
    graph.apply("Floor", [graph.apply("Div", [value, divisor])]);
  const divide = (value: string, divisor: number) => {
    const whole = quotient(value, divisor);
    return [whole, subtract(value, times(whole, divisor))] as const;
  };

  const inRange = graph.apply("LessOrEqual", [graph.apply("Abs", [given]), LATEST_TIME]);
  const [day, timeOfDay] = divide(graph.apply("Where", [inRange, given, Number.NaN]), DAY);

  let cached: { year: string; month: string; dayOfMonth: string } | undefined;
  const date = () => {
    if (cached) return cached;
    // Days from 1 March of year 0, so that a leap day ends its year. In quarter days, centuries
    // and years are then of equal length; in fifths of a day, so are months.
    const [century, inCentury] = divide(add(times(add(day, 719_468), 4), 3), 146_097);
    const [year, inYear] = divide(add(times(quotient(inCentury, 4), 4), 3), 1461);
    const [sinceMarch, inMonth] = divide(add(times(quotient(inYear, 4), 5), 2), 153);
    const [nextYear, sinceJanuary] = divide(add(sinceMarch, 2), 12);
    cached = {
      year: add(add(times(century, 100), year), nextYear),
      month: add(sinceJanuary, 1),
      dayOfMonth: add(quotient(inMonth, 5), 1),
    };
    return cached;
  };
  return {
    year: () => date().year,
    month: () => date().month,
    dayOfMonth: () => date().dayOfMonth,
    // Day 0 was a Thursday.
    dayOfWeek: () => add(divide(add(day, 4), 7)[1], 1),
    hour: () => quotient(timeOfDay, HOUR),
    minuteOfDay: () => quotient(timeOfDay, MINUTE),
  };
}

const exportDateParts: StageExporter<DateParts, string> = (graph, stage, inputs) =>
  inputs.flatMap((input) => {
    const parts = calendar(graph, input);
    return stage.state.parts.map((part) => parts[part]());
  });

registerStage({
  type: "DateParts",
  options: { DateParts: datePartsOptions },
  restore: (state: DatePartsOptions) => new DateParts(state),
  onnx: exportDateParts,
});
