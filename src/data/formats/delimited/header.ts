// Tells a table's header from the titles above it and the notes below it.

import { isMissingWord } from "../../../core/tables/parse-text.js";
import { foldName } from "../../column-names.js";
import { filledCount, isAmount, isValue, type TextRecord, usedWidth } from "./records.js";

const MAX_TITLES = 30;
const MAX_NOTES = 12;
/** Fewer rows than this say too little of what their columns hold. */
const MIN_ROWS = 5;
const MIN_MARKS = 8;
const UNIT =
  /^([[(].*[\])]|[%‰\p{Sc}]|°[CF]?|[kmcµ]?(m[²³23]?|g|l|s)(\/[sh])?|[kM]Wh?|mph|min|sec|hours|days|years|lbs?|EUR|USD|GBP|CHF)$/u;

/** Whether a word of the record comes again in its column, as a level would and a name would not. */
function sharesWord({ fields }: TextRecord, rows: readonly TextRecord[]): boolean {
  return fields.some(
    (text, index) =>
      !isMissingWord(text) &&
      !isValue(text) &&
      rows.filter((row) => row.fields[index] === text).length > 1,
  );
}

/** Whether the numbers count up from 0, as pandas names columns, or are a run of years. */
function isNumbering(record: readonly string[]): boolean {
  // This is the header of a pandas series that has no name.
  if (record.join() === ",0") return true;
  const numbers = record.filter(isValue).map(Number);
  const [start = Number.NaN] = numbers;
  const minLength = start === 0 ? 3 : start >= 1900 && start <= 2100 ? 2 : Infinity;
  return numbers.length >= minLength && numbers.every((value, index) => value === start + index);
}

/**
 * Whether the first record's numbers rise or fall steadily, far from the values below them, as the
 * wavelengths that name a spectrum's columns do.
 */
function isScale([first, ...rest]: readonly TextRecord[]): boolean {
  const marks = [...first!.fields.entries()].filter(([, text]) => isValue(text));
  const steps = marks
    .slice(1)
    .map(([, text], at) => Math.sign(Number(text) - Number(marks[at]![1])));
  // A few numbers could be a first row by chance, unless a name of its own stands beside them.
  const hasName = marks.length < first!.fields.length && !sharesWord(first!, rest);
  const isEnough = hasName
    ? rest.length >= 3 && marks.length >= 3
    : rest.length >= MIN_ROWS && marks.length >= MIN_MARKS;
  if (!isEnough || !steps.every((step) => step && step === steps[0])) return false;
  return marks.every(([index, text]) => {
    const below = rest.flatMap(({ fields }) => (fields[index] ? Number(fields[index]) : []));
    const numbers = below.filter((value) => !Number.isNaN(value));
    const [low, high] = [Math.min(...numbers), Math.max(...numbers)];
    return low < high && Math.max(Number(text) - high, low - Number(text)) > high - low;
  });
}

export function namesSome(
  [first, ...rest]: readonly TextRecord[],
  expected: ReadonlySet<string>,
): boolean {
  return first!.fields.some(
    (text, index) =>
      expected.has(foldName(text)) && rest.every(({ fields }) => fields[index] !== text),
  );
}

/** Whether the first record is a header, as far as the values below it tell. */
export function looksLikeHeader(
  [first, ...rest]: readonly TextRecord[],
  mayBeNumbers = true,
): boolean | undefined {
  if (mayBeNumbers && isNumbering(first!.fields) && !sharesWord(first!, rest)) return true;
  let holdsValues = false;
  for (const [index, text] of first!.fields.entries()) {
    const below = rest
      .map(({ fields }) => fields[index] ?? "")
      .filter((cell) => !isMissingWord(cell));
    if (text === "" || below.filter(isValue).length < below.length * 0.75) continue;
    // A date or a boolean may name a column of amounts, as in a pivot table.
    const isOtherKind =
      isValue(text) && !isAmount(text) && below.length > 1 && below.every(isAmount);
    if (isMissingWord(text)) holdsValues ||= below.length > 0 && /^\w/.test(text);
    else if (isValue(text) && !isOtherKind) holdsValues = true;
    else if (below.length > 0) return true;
  }
  return holdsValues ? mayBeNumbers && isScale([first!, ...rest]) : undefined;
}

/** The words that stand in `notes` over columns of nothing but values. */
function wordsOverValues(notes: readonly TextRecord[], rows: readonly TextRecord[]): string[] {
  const holdsValues = (index: number) =>
    rows.some(({ fields }) => isValue(fields[index] ?? "")) &&
    rows.every(({ fields: { [index]: cell = "" } }) => isValue(cell) || isMissingWord(cell));
  return notes.flatMap(({ fields }) =>
    fields.filter((text, index) => !isMissingWord(text) && !isValue(text) && holdsValues(index)),
  );
}

/** How many of the records under the header are units or remarks about the columns, and no rows. */
export function countNotes(records: readonly TextRecord[]): number {
  // Qualtrics writes each question, and then its identifier.
  if (records[1]?.fields.every((text) => text.startsWith('{"ImportId"'))) return 2;
  const wordy = records.slice(0, MAX_NOTES + 1).findIndex(({ fields }) => fields.some(isAmount));
  const [notes, rows] = [records.slice(0, Math.max(0, wordy)), records.slice(wordy)];
  // A few rows may lack their numbers, but would not have so many words for that.
  const areRemarks =
    new Set(wordsOverValues(notes, rows)).size >= 3 &&
    !notes.some((note) => sharesWord(note, rows));
  if (wordy >= 2 && rows.length >= MIN_ROWS && areRemarks) return wordy;
  const [first, ...rest] = records;
  if (!first || rest.length < MIN_ROWS || first.fields.some(isValue) || sharesWord(first, rest))
    return 0;
  // Database shells underline their header.
  if (first.fields.length > 1 && first.fields.every((text) => /^-{2,}$/.test(text))) return 1;
  const words = wordsOverValues([first], rest);
  const isAlone =
    first.fields.length > 1 && first.fields.filter((text) => !isMissingWord(text)).length === 1;
  return Number(words.length >= 2 || (words.length === 1 && (isAlone || UNIT.test(words[0]!))));
}

function commonestWidth(records: readonly TextRecord[]): number {
  const counts = new Map<number, number>();
  for (const { fields } of records) counts.set(fields.length, (counts.get(fields.length) ?? 0) + 1);
  return [...counts].reduce((best, next) => (next[1] >= best[1] ? next : best))[0];
}

/** How many of the records come before the table. When in doubt none does, and a ragged file is then an error. */
export function countTitles(records: readonly TextRecord[], expected: ReadonlySet<string>): number {
  const width = commonestWidth(records);
  const fullest = Math.max(...records.map(filledCount));
  const fits = (record: TextRecord) =>
    usedWidth(record) <= width && record.fields.length >= Math.min(width, fullest);
  const isComment = ({ fields }: TextRecord) => /^(#|\/\/)/.test(fields[0]!);
  // NumPy writes its header as a comment, so one counts as such only if a header follows.
  const isRemark = (at: number) =>
    isComment(records[at]!) &&
    at + 2 < records.length &&
    looksLikeHeader(records.slice(at + 1)) === true;
  const isFull = (record: TextRecord) =>
    fits(record) && filledCount(record) >= Math.max(2, fullest / 2);
  const start = records
    .slice(0, MAX_TITLES + 1)
    .findIndex(
      (record, at) =>
        !isRemark(at) &&
        (isFull(record) || (fits(record) && namesSome(records.slice(at), expected))),
    );
  if (
    start <= 0 ||
    (fits(records[0]!) &&
      looksLikeHeader(records) &&
      !looksLikeHeader(records.slice(start)) &&
      fullest === 2)
  )
    return 0;
  const [titles, table] = [records.slice(0, start), records.slice(start)];
  const header = namesSome(table, expected) || looksLikeHeader(table);
  if (header || titles.every(isComment)) return start;
  if (
    !titles.every(
      (title) => filledCount(title) === 1 && !isValue(title.fields[usedWidth(title) - 1]!),
    )
  )
    return 0;
  // Padded with separators, such a line may be a row with missing values, unless a header follows.
  const isLikelyHeader = header === undefined && filledCount(table[0]!) === fullest;
  return fullest >= 3 && (isLikelyHeader || !titles.some(fits)) ? start : 0;
}
