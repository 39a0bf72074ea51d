import type { CategoryColumn } from "../../core/frames/columns.js";
import { vectorAt, vectorCount } from "../../core/frames/vectors.js";
import { sum } from "../../core/statistics.js";
import { parseDate } from "../../core/tables/parse-text.js";
import { valueText } from "../cells.js";
import type { Cells, TypedCells, TypedKind } from "../raw-table.js";
import { ANY_DATE, ANY_NUMBER, FITS, fitsOf, isEpochTime } from "./fits.js";
import { gapSigns } from "./gap-words.js";

/** Enough to list a column's stray words. */
const MAX_WORDS = 40;
export const LONGEST_WORD = 100;
/** Different values are counted only up to this many. */
const MAX_DISTINCT = 12;

/**
 * Values of a column that fit the same readings. Each word for a missing value, and each word that
 * fits no reading, has its own group.
 */
export interface Group {
  readonly fits: number;
  readonly unit: string;
  /** Typed and parsed values are all counted in the first of their groups. */
  readonly count: number;
  /** A lower bound. */
  readonly distinct: number;
  /** The first of the values, and its row from 1. */
  readonly example: string;
  readonly row: number;
}

/** Where a column's cells came from. */
export const ORIGINS = { typed: 1, declared: 2, untyped: 4, parsed: 8 } as const;

export interface Survey {
  /** In order of appearance. If there are many different words, some are left out. */
  readonly groups: readonly Group[];
  /** The number of values that are not missing. */
  readonly present: number;
  /** The bits of `ORIGINS` that apply. */
  readonly origins: number;
  readonly typedKind?: TypedKind;
  /** What `gapSigns` found. */
  readonly signs: readonly string[];
}

export interface SurveyOptions {
  readonly rowCount: number;
  readonly rowsBefore: number;
  /** Those of `integer`, `yesNo` and `epoch` for which each typed number is to be tested. */
  readonly tests: number;
  /** Set for a column that is known to be categories, whose values need not be looked at. */
  readonly isWordy: boolean;
}

const isWord = ({ fits }: Pick<Group, "fits">) => fits === 0 || fits === FITS.gap;

/** Adds up the groups that fit the same readings. */
function merged(groups: Iterable<Group>, areApart: boolean): Group[] {
  const found = new Map<string, Group>();
  let words = 0;
  for (const group of groups) {
    const key = isWord(group) ? `word ${group.example}` : `${group.fits} ${group.unit}`;
    const other = found.get(key);
    if (!other && group.fits === 0 && ++words > MAX_WORDS) continue;
    const { fits, unit, example, row } = other ?? group;
    const count = group.count + (other?.count ?? 0);
    const distinct = areApart
      ? group.distinct + (other?.distinct ?? 0)
      : Math.max(group.distinct, other?.distinct ?? 0);
    found.set(key, { fits, unit, count, distinct, example, row });
  }
  return [...found.values()];
}

/** Returns the groups, and how many cells hold text and how many of those no word for a gap. */
function textGroups({ codes, levels }: CategoryColumn, rowsBefore: number) {
  const counts = new Int32Array(levels.length);
  const firstRows: number[] = [];
  for (let row = 0; row < codes.length; row++)
    if (codes[row]! >= 0 && counts[codes[row]!]!++ === 0) firstRows.push(row);
  let [filled, present, words] = [0, 0, 0];
  function* eachLevel(): Generator<Group> {
    for (const first of firstRows) {
      const text = levels[codes[first]!]!.trim();
      const count = counts[codes[first]!]!;
      const [fits, unit] = fitsOf(text);
      filled += count;
      if (fits !== FITS.gap) present += count;
      if (fits === 0 && ++words > MAX_WORDS) continue;
      const example = text.slice(0, LONGEST_WORD);
      yield { fits, unit, count, distinct: 1, example, row: rowsBefore + first + 1 };
    }
  }
  return { groups: merged(eachLevel(), true), filled, present };
}

function countPresent(values: TypedCells["values"]): number {
  let count = 0;
  for (let row = 0; row < values.length; row++) count += Number.isNaN(values[row]) ? 0 : 1;
  return count;
}

/** Counts the different values in the first rows, up to `most`. */
function countDistinct(values: TypedCells["values"], rows: number, most: number): number {
  const seen: number[] = [];
  for (let row = 0; row < rows && seen.length < most; row++)
    if (!Number.isNaN(values[row]) && !seen.includes(values[row]!)) seen.push(values[row]!);
  return seen.length;
}

type Kinds = Pick<Group, "fits" | "example" | "row">[];

/** The first value, and the first that fails each of the tests. */
function typedKinds({ kind, values }: TypedCells, tests: number): Kinds {
  const common = { number: ANY_NUMBER, seconds: ANY_NUMBER, boolean: FITS.boolean, date: ANY_DATE };
  const kinds: Kinds = [];
  let open = kind === "number" ? tests : 0;
  for (let row = 0; row < values.length && (open || kinds.length === 0); row++) {
    const value = values[row]!;
    if (Number.isNaN(value)) continue;
    const passed =
      (Number.isSafeInteger(value) ? FITS.integer : 0) |
      (value === 0 || value === 1 ? FITS.yesNo : 0) |
      (isEpochTime(value) ? FITS.epoch : 0);
    if (kinds.length > 0 && (open & passed) === open) continue;
    open &= passed;
    const example = valueText(kind, value, values instanceof Float32Array);
    kinds.push({ fits: FITS.typed | common[kind] | open, example, row: row + 1 });
  }
  return kinds;
}

function parsedKinds({ kind, values, examples = [] }: TypedCells): Kinds {
  return examples.map((example) => {
    const value = kind === "date" ? parseDate(example)! : Number(example.replace(",", "."));
    // Other integers than the example need not be 0 or 1.
    return { fits: fitsOf(example)[0] & ~FITS.yesNo, example, row: values.indexOf(value) + 1 };
  });
}

/** `count` is how many values there are. */
function typedGroups(
  typed: TypedCells,
  count: number,
  { tests, rowCount, rowsBefore }: SurveyOptions,
): Group[] {
  if (count === 0) return [];
  const kinds = typed.examples ? parsedKinds(typed) : typedKinds(typed, tests);
  // Their variety matters only beside words, and those may all be in another batch.
  const rows = count < rowCount ? rowCount : Math.min(rowCount, 4 * MAX_DISTINCT);
  const distinct = countDistinct(typed.values, rows, MAX_DISTINCT);
  return kinds.map(({ fits, example, row }, at) => ({
    fits,
    unit: "",
    count: at === 0 ? count : 0,
    distinct: at === 0 ? distinct : 0,
    example,
    row: rowsBefore + row,
  }));
}

function vectorGroups({ vectors }: Cells, rowsBefore: number): Group[] {
  if (!vectors) return [];
  const count = vectorCount(vectors);
  const first = count > 0 ? vectorAt(vectors, 0).subarray(0, LONGEST_WORD) : [];
  const example = JSON.stringify([...first]).slice(0, LONGEST_WORD);
  const unit = String(vectors.slots.length);
  return [
    { fits: FITS.typed | FITS.vector, unit, count, distinct: 1, example, row: rowsBefore + 1 },
  ];
}

/** What one batch of a column holds. */
export function surveyOf(cells: Cells, options: SurveyOptions): Survey {
  const { typed, text, vectors, isDeclared, filled } = cells;
  const { rowCount, rowsBefore } = options;
  const ofText = isDeclared ? ORIGINS.declared : ORIGINS.untyped;
  const origins =
    (text ? ofText : 0) |
    (typed?.examples ? ofText | ORIGINS.parsed : typed || vectors ? ORIGINS.typed : 0);
  const typedKind = typed?.examples ? undefined : typed?.kind;
  const signs = gapSigns(cells, rowCount);
  if (options.isWordy) return { groups: [], present: rowCount, origins, typedKind, signs };
  const words = text && textGroups(text, rowsBefore);
  const values = typed
    ? typedGroups(
        typed,
        filled === undefined ? countPresent(typed.values) : filled - (words?.filled ?? 0),
        options,
      )
    : vectorGroups(cells, rowsBefore);
  const present = (words?.present ?? 0) + (values[0]?.count ?? 0);
  const groups = words
    ? values.concat(words.groups).sort((left, right) => left.row - right.row)
    : values;
  return { groups, present, origins, typedKind, signs };
}

/** Merges the surveys of a column's successive batches or shares. */
export function mergedSurvey(parts: readonly Survey[]): Survey {
  if (parts.length === 1) return parts[0]!;
  return {
    groups: merged(
      parts.flatMap(({ groups }) => groups),
      false,
    ),
    present: sum(parts.map(({ present }) => present)),
    origins: parts.reduce((bits, { origins }) => bits | origins, 0),
    typedKind: parts.find(({ typedKind }) => typedKind)?.typedKind,
    signs: [...new Set(parts.flatMap(({ signs }) => signs))],
  };
}

/** The groups that fit some of these readings. */
export function fitting({ groups }: Survey, readings: number): Group[] {
  return groups.filter(({ fits }) => fits & readings);
}

export function countFitting(found: Survey, readings: number): number {
  return fitting(found, readings).reduce((total, { count }) => total + count, 0);
}

/** Whether every cell is a string, in a format that has other types. */
export function isStrings({ origins }: Survey): boolean {
  return (origins & ~ORIGINS.parsed) === ORIGINS.declared;
}
