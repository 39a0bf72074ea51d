import { DAY, HOUR, LATEST_TIME, MINUTE } from "../../core/time.js";
import type { DatePart, DateParts } from "../../features/date-parts.js";
import type { Graph } from "./graph.js";
import type { StageExporter } from "./vectors.js";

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

export const exportDateParts: StageExporter<DateParts, string> = (graph, stage, inputs) =>
  inputs.flatMap((input) => {
    const parts = calendar(graph, input);
    return stage.state.parts.map((part) => parts[part]());
  });
