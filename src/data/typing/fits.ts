// What one text could be read as, and its value in each reading. Surveys and conversion both rest
// on this, so they cannot disagree.

import type { SourceField } from "../../core/stages/pipeline.js";
import {
  isMissingWord,
  parseBoolean,
  parseDate,
  parseDecimal,
  YES_NO_WORDS,
} from "../../core/tables/parse-text.js";
import { spelledDate, spelledList, spelledNumber, spelledSeconds, unitOf } from "./spellings.js";

/** Of numbers and dates, a plain one also fits each spelling that takes it. */
export const FITS = {
  integer: 1 << 0,
  number: 1 << 1,
  boolean: 1 << 2,
  date: 1 << 3,
  ".": 1 << 4,
  ",": 1 << 5,
  dmy: 1 << 6,
  mdy: 1 << 7,
  /** The value fits both spellings, and they give different results. */
  ambiguous: 1 << 8,
  /** Digits with a leading zero. */
  code: 1 << 9,
  /**
   * A value such as "yes" or 1. It can be read as a boolean on request, but does not suggest that
   * the column is one.
   */
  yesNo: 1 << 10,
  gap: 1 << 11,
  /** A time of day or a duration, which can be read as seconds on request. */
  seconds: 1 << 12,
  /** A list of numbers. Its unit is its length. */
  vector: 1 << 13,
  /** An integer past 2^53. */
  long: 1 << 14,
  /** A long integer whose digits a double could not give back. */
  inexact: 1 << 15,
  /** A typed number that can be read on request as milliseconds since 1970. */
  epoch: 1 << 16,
  /** The cell was no text. */
  typed: 1 << 17,
} as const;

export const ANY_NUMBER = FITS.number | FITS["."] | FITS[","];
export const ANY_DATE = FITS.date | FITS.dmy | FITS.mdy;

/** No number or date is written with more letters than this, unless it is plain. */
const LONGEST_SPELLING = 64;
/** Only a month, a currency or a duration begins with a letter, so most words need no more tests. */
const MAY_FIT = /^(?:[^a-z]|[a-z]{3,9} +\d\d?,? +\d{4}|[a-z]{1,3}[^a-z\d]*\d|P)/i;
const YES_NO = new Set<string>(YES_NO_WORDS.flat());

export type TextKind = SourceField["kind"] | "vector";

/** How a column's text becomes values. */
export interface Reading {
  readonly kind: TextKind;
  /** For numbers that are not all plain, the decimal mark; for such dates, the order. */
  readonly spelling?: string;
  /** Further words that are missing in it. */
  readonly gaps?: readonly string[];
  /** Whether times of day and durations count as numbers. */
  readonly takesSeconds?: boolean;
  /** The length of its vectors. */
  readonly width?: number;
}

function either(bits: readonly [number, number], one?: number, other?: number): number {
  if (one === undefined) return other === undefined ? 0 : bits[1];
  if (other === undefined) return bits[0];
  return bits[0] | bits[1] | (one === other ? 0 : FITS.ambiguous);
}

function integerFits(text: string): number {
  if (/^0\d/.test(text)) return ANY_NUMBER | FITS.integer | FITS.code;
  const value = Number(text);
  if (Number.isSafeInteger(value))
    return ANY_NUMBER | FITS.integer | (YES_NO.has(text) ? FITS.yesNo : 0);
  const isInt64 = BigInt.asIntN(64, BigInt(text)) === BigInt(text);
  const isExact = String(value) === text.replace("+", "");
  return ANY_NUMBER | FITS.long | (isInt64 ? FITS.integer : 0) | (isExact ? 0 : FITS.inexact);
}

/** The readings that a trimmed text fits, and its unit. */
export function fitsOf(text: string): [fits: number, unit: string] {
  const marks = [FITS["."], FITS[","]] as const;
  if (isMissingWord(text)) return [FITS.gap, ""];
  if (/^[-+]?\d{1,400}$/.test(text)) return [integerFits(text), ""];
  if (parseDecimal(text) !== undefined) {
    if (!text.includes(".")) return [ANY_NUMBER, ""];
    const mayGroup = /^[-+]?[1-9]\d{0,2}\.\d{3}$/.test(text);
    return [mayGroup ? ANY_NUMBER | FITS.ambiguous : FITS.number | FITS["."], ""];
  }
  const list = spelledList(text);
  if (list) return [FITS.vector, String(list.length)];
  if (text.length > LONGEST_SPELLING) return [0, ""];
  if (!/\d/.test(text)) {
    if (YES_NO.has(text.toLowerCase())) return [FITS.yesNo, ""];
    return [parseBoolean(text) === undefined ? 0 : FITS.boolean, ""];
  }
  if (!MAY_FIT.test(text)) return [0, ""];
  if (parseDate(text) !== undefined) return [ANY_DATE, ""];
  const amount = either(marks, spelledNumber(text, "."), spelledNumber(text, ","));
  if (amount) return [amount, unitOf(text)];
  const date = either([FITS.dmy, FITS.mdy], spelledDate(text, "dmy"), spelledDate(text, "mdy"));
  return [date || (spelledSeconds(text) === undefined ? 0 : FITS.seconds), ""];
}

/** The bits of which a value needs one to be read so. */
export function neededFits({ kind, spelling, takesSeconds }: Reading): number {
  if (kind === "category") return -1;
  if (kind === "boolean") return FITS.boolean | FITS.yesNo;
  const plain = FITS[kind === "integer" ? "number" : kind];
  const own = spelling ? FITS[spelling as keyof typeof FITS] : plain;
  return own | (takesSeconds ? FITS.seconds : 0) | (kind === "date" ? FITS.epoch : 0);
}

/** The number, boolean or date that a trimmed text stands for, if it fits the reading. */
export function parsedAs(
  text: string,
  { kind, spelling, takesSeconds }: Reading,
): number | undefined {
  if (kind === "boolean") return parseBoolean(text);
  if (kind === "date")
    return parseDate(text) ?? (spelling ? spelledDate(text, spelling) : undefined);
  return (
    (spelling === "," ? undefined : parseDecimal(text)) ??
    (spelling ? spelledNumber(text, spelling) : undefined) ??
    (takesSeconds ? spelledSeconds(text) : undefined)
  );
}

/** pandas writes dates to JSON so. Smaller numbers could be seconds, or a date such as 20240331. */
export function isEpochTime(value: number): boolean {
  return Number.isInteger(value) && Math.abs(value) >= 1e10 && Math.abs(value) < 1e13;
}
