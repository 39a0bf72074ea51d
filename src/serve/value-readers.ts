// One field of a plain object as a value, by the rules that `read` applies to a JSON file.

import type { Field } from "../core/frames/columns.js";
import { isMissingWord, parseBoolean, parseDecimal } from "../core/tables/parse-text.js";
import { emitWarnings } from "../core/warning.js";
import { valueText } from "../data/cells.js";
import type { Training } from "../data/training.js";
import { isEpochTime, parsedAs, type Reading } from "../data/typing/fits.js";
import { barePercentage } from "../data/typing/guess-reports.js";
import { knownSpelling, MissingWords } from "../data/typing/same-value.js";
import { spelledList } from "../data/typing/spellings.js";

/** A field's value, as its column stores it. NaN and the empty string are missing. */
export type Value = number | string | readonly number[];

/** Undefined if the value does not fit. */
export type ValueReader<Result extends Value = Value> = (value: unknown) => Result | undefined;
type Parser = (text: string) => number | undefined;

const isGap = (value: unknown) => value === null || value === undefined || Number.isNaN(value);

function readOther(value: unknown, parse: Parser): number | undefined {
  if (typeof value !== "string") return isGap(value) ? Number.NaN : undefined;
  const text = value.trim();
  return parse(text) ?? (isMissingWord(text) ? Number.NaN : undefined);
}

function numberReader(parse: Parser): ValueReader<number> {
  return (value) => {
    if (typeof value === "number") return value;
    if (typeof value === "boolean" || typeof value === "bigint") return Number(value);
    return readOther(value, parse);
  };
}

export const readNumber = numberReader(parseDecimal);

export const readBoolean: ValueReader<number> = (value) =>
  typeof value === "boolean" || value === 0 || value === 1
    ? Number(value)
    : readOther(value, parseBoolean);

export const readCategory: ValueReader<string> = (value) => {
  if (typeof value === "string") return value;
  if (isGap(value)) return "";
  if (value instanceof Date) return value.toJSON() ?? "";
  return ["number", "boolean", "bigint"].includes(typeof value) ? String(value) : undefined;
};

function readVector(given: unknown, width: number): number[] | undefined {
  if (isGap(given)) return new Array<number>(width).fill(Number.NaN);
  const value = typeof given === "string" ? spelledList(given.trim()) : given;
  const isList =
    Array.isArray(value) || value instanceof Float64Array || value instanceof Float32Array;
  if (!isList || value.length !== width) return undefined;
  const numbers = Array.from(value as ArrayLike<unknown>, readNumber);
  return numbers.includes(undefined) ? undefined : (numbers as number[]);
}

/** Text is read in the training file's spelling, and failing that as a plain value. */
function parserFor(reading: Reading): Parser {
  const plain = { ...reading, spelling: undefined };
  return (text) => parsedAs(text, reading) ?? parsedAs(text, plain);
}

/** Warns once of a number that seems to have lost its percent sign. */
function watchingPercentages(name: string, read: ValueReader<number>): ValueReader<number> {
  let isWarned = false;
  return (value) => {
    const number = read(value);
    if (!isWarned && Math.abs(number ?? 0) > 1 && !String(value).includes("%")) {
      isWarned = true;
      emitWarnings([barePercentage(name, number!)]);
    }
    return number;
  };
}

function readerOfKind({ name, kind, width }: Field, training: Training): ValueReader {
  const { decimal, dateOrder, units } = training.reading;
  if (kind === "boolean") return readBoolean;
  if (kind === "number") {
    const unit = units?.find((entry) => entry.name === name)?.unit;
    const read = numberReader(
      parserFor({ kind, spelling: decimal, takesSeconds: unit === "seconds" }),
    );
    return unit === "percent" ? watchingPercentages(name, read) : read;
  }
  if (kind === "date") {
    const parse = parserFor({ kind, spelling: dateOrder });
    return (value) => {
      if (value instanceof Date) return value.getTime();
      return typeof value === "number" && isEpochTime(value) ? value : readOther(value, parse);
    };
  }
  if (kind !== "category") return (value) => readVector(value, width!);
  const vocabulary = training.vocabularies.get(name);
  if (!vocabulary) return readCategory;
  const spell = knownSpelling(vocabulary);
  return (value) => {
    const level = readCategory(value);
    return level && spell(level);
  };
}

/** Returns the reader of one of a model's inputs. */
export function valueReader(field: Field, training: Training): ValueReader {
  const { missing = [], gaps } = training.reading;
  const own = gaps?.find(({ name }) => name === field.name)?.words ?? [];
  const words = new MissingWords([...missing.filter(Boolean), ...own]);
  const read = readerOfKind(field, training);
  if (words.isEmpty) return read;
  const numbers = words.valuesOf("number");
  return (value) => {
    const text = value instanceof Date ? valueText("date", value.getTime()) : readCategory(value);
    const result = read(text && words.has(text) ? null : value);
    // A number may be the missing one however it was spelt.
    return field.kind === "number" && numbers.includes(result as number) ? Number.NaN : result;
  };
}
