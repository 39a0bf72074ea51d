// DuckDB's own sniffer is not used: to make a ragged file fit, it skips rows or switches quoting,
// and says nothing. The layout is decided here, and DuckDB then holds every line to it.

import { isMissingWord } from "../core/tables/parse-text.js";

export const DELIMITERS = [",", "\t", ";", "|"] as const;

const SAMPLE_RECORDS = 50;

export interface Dialect {
  readonly delimiter: string;
  /** Blank lines before the first record. */
  readonly skip: number;
  readonly hasHeader: boolean;
  /** The first record's fields. */
  readonly first: readonly string[];
}

/** The first records of the text. A record that the text cuts off is left out. */
function firstRecords(text: string, delimiter: string, isWhole: boolean): string[][] {
  const separator = delimiter === "|" ? "\\|" : delimiter;
  const field = new RegExp(
    `(?: ?"([^"]*(?:""[^"]*)*)" *|([^${separator}\\r\\n]*))(${separator}|[\\r\\n]+|$)`,
    "y",
  );
  const records: string[][] = [];
  let record: string[] = [];
  while (records.length < SAMPLE_RECORDS && (field.lastIndex < text.length || record.length > 0)) {
    const [, quoted, bare, end] = field.exec(text)!;
    record.push((quoted?.replaceAll('""', '"') ?? bare!).trim());
    if (end === delimiter) continue;
    if (end !== "" || isWhole || records.length === 0) records.push(record);
    record = [];
  }
  return records;
}

/** How well a delimiter explains the records: first by how many agree, then by their width. */
function fitOf(records: readonly string[][]): number {
  const width = records[0]!.length;
  if (width === 1) return 0;
  return records.filter((record) => record.length === width).length / records.length + width * 1e-6;
}

const isValue = (text: string) =>
  (text !== "" && !Number.isNaN(Number(text))) ||
  /^(true|false|\d{4}[-/]\d\d?[-/]\d\d?([T ].*)?)$/i.test(text);

/** Whether the numbers count up from 0, as pandas names columns, or are a run of years. */
function isNumbering(record: readonly string[]): boolean {
  const numbers = record.filter(isValue).map(Number);
  const [start = Number.NaN] = numbers;
  const least = start === 0 ? 3 : start >= 1900 && start <= 2100 ? 2 : Infinity;
  return numbers.length >= least && numbers.every((value, index) => value === start + index);
}

/** A header is assumed unless the first record has values where the others do, and words nowhere else. */
function detectHeader([first, ...rest]: readonly string[][], expected: readonly string[]): boolean {
  const isName = (text: string, index: number) =>
    expected.includes(text) && rest.every((record) => record[index] !== text);
  if (first!.some(isName) || isNumbering(first!)) return true;
  let holdsValues = false;
  for (const [index, text] of first!.entries()) {
    const below = rest.map((record) => record[index] ?? "").filter((cell) => !isMissingWord(cell));
    if (isMissingWord(text) || below.filter(isValue).length < below.length * 0.75) continue;
    if (isValue(text)) holdsValues = true;
    else if (below.length > 0) return true;
  }
  return !holdsValues && !(expected.length > 0 && expected.every((name) => /^c\d+$/.test(name)));
}

/** `expected` are column names that the caller will ask for; one that is not also a value marks a header. */
export function detectDialect(
  head: string,
  isWhole: boolean,
  given: { delimiter?: string; header?: boolean },
  expected: readonly string[],
): Dialect {
  const blank = /^(?:[ \t]*(?:\r\n|\r|\n))*/.exec(head)![0];
  const candidates = (given.delimiter ? [given.delimiter] : DELIMITERS).map((delimiter) => ({
    delimiter,
    records: firstRecords(head.slice(blank.length), delimiter, isWhole),
  }));
  const { delimiter, records } = candidates.reduce((best, next) =>
    fitOf(next.records) > fitOf(best.records) ? next : best,
  );
  return {
    delimiter,
    skip: blank.match(/\r\n|\r|\n/g)?.length ?? 0,
    hasHeader: given.header ?? detectHeader(records, expected),
    first: records[0]!,
  };
}
