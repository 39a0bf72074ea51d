// In a category column, a word such as "None" may be a missing value or a real level. This file
// decides which.

import { isMissingWord } from "../../core/tables/parse-text.js";
import type { Cells } from "../raw-table.js";

/** These words always mean a missing value, as no one would use them for a level. */
const SURE = new Set(["?", "#N/A", "N/A", "n/a", "NULL", "null", "NaN", "nan", "\\N", "<NA>"]);
/** These stand for an empty cell, any code of two capital letters, and any of three to five. */
const [EMPTY, PAIR, CODE] = ["", "AA", "AAA"];

const LONGEST_SIGN = 7;

function signOf(level: string): string | undefined {
  if (isMissingWord(level)) return level;
  if (level.length > 5 || !/^[A-Z]{2,}$/.test(level)) return undefined;
  return level.length === 2 ? PAIR : CODE;
}

/** What in the cells bears on the choice: words that may be gaps, empty cells, and codes. */
export function gapSigns({ text, typed, vectors, filled }: Cells, rowCount: number): string[] {
  if (!text) return typed || vectors || rowCount === 0 ? [] : [EMPTY];
  const signs = new Set<string | undefined>();
  for (const level of text.levels) if (level.length <= LONGEST_SIGN) signs.add(signOf(level));
  const isEmpty = (code: number, row: number) =>
    code < 0 && Number.isNaN(typed?.values[row] ?? Number.NaN);
  if (filled === undefined ? text.codes.some(isEmpty) : filled < rowCount) signs.add(EMPTY);
  return [...signs].filter((sign) => sign !== undefined);
}

/**
 * Returns the words that mean a missing value. `usual` has those that do so in the file's numbers
 * and dates.
 */
export function gapsAmong(signs: readonly string[], usual: ReadonlySet<string>): string[] {
  const words = signs.filter((sign) => ![EMPTY, PAIR, CODE].includes(sign));
  // If the column marks missing values in another way too, the word may well mean something else.
  const hasEmpty = signs.includes(EMPTY);
  const isGap = (word: string) => {
    if (SURE.has(word)) return true;
    // Beside other two-letter codes, "NA" may be Namibia or North America.
    if (word === "NA" && signs.includes(PAIR)) return false;
    if (usual.has(word)) return !hasEmpty;
    return word === "NA" && !hasEmpty && words.length === 1 && !signs.includes(CODE);
  };
  return words.filter(isGap).sort();
}
