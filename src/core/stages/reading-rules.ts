export const DECIMAL_MARKS = [".", ","] as const;
export const DATE_ORDERS = ["dmy", "mdy"] as const;
const UNITS = ["percent", "seconds"] as const;
const ABSENT_ENTRIES = ["zero", "missing"] as const;
export type AbsentEntries = (typeof ABSENT_ENTRIES)[number];

/**
 * The parsing decisions made for the training file, kept so that new rows, even a single one, are
 * parsed the same way.
 */
export interface ReadingRules {
  /** For a file that is not UTF-8. */
  readonly encoding?: string;
  /** Set only if some value was more than a plain number. */
  readonly decimal?: (typeof DECIMAL_MARKS)[number];
  readonly dateOrder?: (typeof DATE_ORDERS)[number];
  /** Words that the user declared to mean a missing value in every column. */
  readonly missing?: readonly string[];
  /** Words that were inferred to mean a missing value, by column. */
  readonly gaps?: readonly { readonly name: string; readonly words: readonly string[] }[];
  /** The columns whose numbers were percentages, or times of day and durations. */
  readonly units?: readonly { readonly name: string; readonly unit: (typeof UNITS)[number] }[];
  /** Set if a LibSVM file's index `i` is the model's input `i`: what an entry that a line lacks stands for. */
  readonly absentEntries?: AbsentEntries;
}

const areWords = (words: unknown) =>
  Array.isArray(words) && words.every((word) => typeof word === "string" && !word.includes("\0"));

export function isEncoding(name: unknown): boolean {
  try {
    return typeof name === "string" && Boolean(new TextDecoder(name));
  } catch {
    return false;
  }
}

export function areReadingRules({
  encoding = "utf-8",
  decimal = ".",
  dateOrder = "dmy",
  missing = [],
  gaps = [],
  units = [],
  absentEntries = "zero",
}: ReadingRules): boolean {
  return (
    isEncoding(encoding) &&
    DECIMAL_MARKS.includes(decimal) &&
    DATE_ORDERS.includes(dateOrder) &&
    ABSENT_ENTRIES.includes(absentEntries) &&
    areWords(missing) &&
    Array.isArray(units) &&
    units.every((entry) => typeof entry?.name === "string" && UNITS.includes(entry.unit)) &&
    Array.isArray(gaps) &&
    gaps.every((entry) => typeof entry?.name === "string" && areWords(entry.words))
  );
}
