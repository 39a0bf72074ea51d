import type { Addon } from "../../../compute/addon.js";
import type { Separators, SplitRecord } from "../../../compute/reading.js";

export interface TextRecord extends SplitRecord {
  /** Where it begins: its offset in the file, and its line from 1. */
  readonly start: number;
  readonly line: number;
}

/** Part of a file, which begins with a record. */
export interface Excerpt {
  readonly bytes: Buffer;
  readonly start: number;
  readonly line: number;
  /** Whether it runs to the file's end. */
  readonly isLast: boolean;
}

const RECORDS_AT_ONCE = 4;

/** The whole records of an excerpt. */
export function* recordsOf(
  addon: Addon,
  excerpt: Excerpt,
  { delimiter, quoteEscape }: Separators,
): Generator<TextRecord> {
  let { start, line } = excerpt;
  for (let count = RECORDS_AT_ONCE; count === RECORDS_AT_ONCE; ) {
    const bytes = excerpt.bytes.subarray(start - excerpt.start);
    const { isLast } = excerpt;
    const records = addon.splitRecords({ bytes, isLast, count, delimiter, quoteEscape });
    for (const record of records) {
      const { fields, size, lines, fault } = record;
      yield { fields, size, lines, fault, start, line };
      start += record.size;
      line += record.lines;
    }
    count = records.length;
  }
}

export function filledCount({ fields }: Pick<TextRecord, "fields">): number {
  return fields.reduce((count, field) => count + Number(field !== ""), 0);
}

/** Returns a record's number of fields, not counting the empty ones at its end. */
export function usedWidth({ fields }: Pick<TextRecord, "fields">): number {
  return fields.findLastIndex((field) => field !== "") + 1;
}

const isNumeral = (text: string) => text !== "" && !Number.isNaN(Number(text));

/** Whether the text is an amount, in any of the ways that they are written. */
export const isAmount = (text: string) =>
  isNumeral(text) ||
  (/\d/.test(text) && /^[-(]?[$¢-¥฿₠-₿]? ?-?\d[\d,.' \u00a0\u202f]* ?[%$¢-¥฿₠-₿]?\)?$/.test(text));

/** Whether the text seems a number, a boolean or a date. It is quick, and only a guide to the layout. */
export const isValue = (text: string) =>
  isAmount(text) || /^(true|false|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([T ].*)?)$/i.test(text);
