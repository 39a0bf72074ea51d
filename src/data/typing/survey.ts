import type { CategoryColumn } from "../../core/frames/columns.js";
import { vectorAt, vectorCount } from "../../core/frames/vectors.js";
import { sum } from "../../core/statistics.js";
import { valueText } from "../cells.js";
import type { Cells, TypedCells, TypedKind } from "../raw-table.js";
import { ANY_DATE, ANY_NUMBER, FITS, fitsOf, isEpochTime, parsedAs } from "./fits.js";
import { gapSigns } from "./gap-words.js";

/** Enough to list a column's stray words. */
const MAX_WORDS = 40;
export const LONGEST_WORD = 100;
/** Different values are counted only up to this many. */
const MAX_DISTINCT = 16;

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
    const distinct = areApart
      ? group.distinct + (other?.distinct ?? 0)
      : Math.max(group.distinct, other?.distinct ?? 0);
    found.set(key, { ...(other ?? group), count: group.count + (other?.count ?? 0), distinct });
  }
  return [...found.values()];
}

function textGroups({ codes, levels }: CategoryColumn): [groups: Group[], present: number] {
  const counts = new Int32Array(levels.length);
  const firstRows: number[] = [];
  for (let row = 0; row < codes.length; row++)
    if (codes[row]! >= 0 && counts[codes[row]!]!++ === 0) firstRows.push(row);
  let present = 0;
  function* eachLevel(): Generator<Group> {
    for (const row of firstRows) {
      const [text, count] = [levels[codes[row]!]!.trim(), counts[codes[row]!]!];
      const [fits, unit] = fitsOf(text);
      if (fits !== FITS.gap) present += count;
      yield { fits, unit, count, distinct: 1, example: text.slice(0, LONGEST_WORD), row: row + 1 };
    }
  }
  return [merged(eachLevel(), true), present];
}

function countPresent(values: TypedCells["values"]): number {
  let count = 0;
  for (let row = 0; row < values.length; row++) count += Number.isNaN(values[row]) ? 0 : 1;
  return count;
}

function countDistinct(values: TypedCells["values"]): number {
  const seen = new Set<number>();
  for (let row = 0; row < values.length && seen.size < MAX_DISTINCT; row++)
    if (!Number.isNaN(values[row])) seen.add(values[row]!);
  return seen.size;
}

type Kinds = Omit<Group, "count" | "distinct">[];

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
    kinds.push({ fits: FITS.typed | common[kind] | open, unit: "", example, row: row + 1 });
  }
  return kinds;
}

function parsedKinds({ kind, values, examples = [] }: TypedCells): Kinds {
  return examples.flatMap((example) => {
    const reading = { kind: kind === "date" ? kind : "number" } as const;
    const row = values.indexOf(parsedAs(example.replace(",", "."), reading)!) + 1;
    // Other integers than the example need not be 0 or 1.
    return { fits: fitsOf(example)[0] & ~FITS.yesNo, unit: "", example, row };
  });
}

function typedGroups(typed: TypedCells, tests: number, hasText: boolean): Group[] {
  const count = countPresent(typed.values);
  if (count === 0) return [];
  const kinds = typed.examples ? parsedKinds(typed) : typedKinds(typed, tests);
  // Their variety matters only in telling whether words among them are strays.
  const distinct = hasText ? countDistinct(typed.values) : countDistinct(typed.values.slice(0, 64));
  return kinds.map((kind, at) => ({ ...kind, count: at ? 0 : count, distinct: at ? 0 : distinct }));
}

function vectorGroups({ vectors }: Cells): Group[] {
  const count = vectors ? vectorCount(vectors) : 0;
  if (!vectors || count === 0) return [];
  const example = JSON.stringify([...vectorAt(vectors, 0)]).slice(0, LONGEST_WORD);
  const unit = String(vectors.slots.length);
  return [{ fits: FITS.typed | FITS.vector, unit, count, distinct: 1, example, row: 1 }];
}

/** What one batch of a column holds. */
export function surveyOf(cells: Cells, options: SurveyOptions): Survey {
  const { typed, text, vectors, isDeclared } = cells;
  const ofText = isDeclared ? ORIGINS.declared : ORIGINS.untyped;
  const origins =
    (text ? ofText : 0) |
    (typed?.examples ? ofText | ORIGINS.parsed : typed || vectors ? ORIGINS.typed : 0);
  const outline = {
    origins,
    typedKind: typed?.examples ? undefined : typed?.kind,
    signs: gapSigns(cells, options.rowCount),
  };
  if (options.isWordy) return { ...outline, groups: [], present: options.rowCount };
  const [words, present] = text ? textGroups(text) : [[], 0];
  const values = typed ? typedGroups(typed, options.tests, Boolean(text)) : vectorGroups(cells);
  const groups = [...values, ...words]
    .map((group) => ({ ...group, row: group.row + options.rowsBefore }))
    .sort((left, right) => left.row - right.row);
  return { ...outline, groups, present: present + (values[0]?.count ?? 0) };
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
