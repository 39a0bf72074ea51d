// One value has many spellings, such as 1 and 1.0, or 2024-03-31 and 2024-03-31T00:00:00Z. They must
// all count as the same missing word, and as the same level of a model.

import { levelIndices, type Vocabulary } from "../../core/frames/levels.js";
import { parseDate, parseDecimal } from "../../core/tables/parse-text.js";
import { respelt } from "../cells.js";
import type { Cells, TypedCells, TypedKind } from "../raw-table.js";
import { spelledSeconds } from "./spellings.js";

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Digits with a leading zero are a code, and long ones would be rounded. */
const numberOf = (text: string) =>
  /^0\d|^-?\d{16,}(\.0*)?$/.test(text) ? undefined : parseDecimal(text);

const PARSERS: Readonly<Record<TypedKind, (text: string) => number | undefined>> = {
  number: numberOf,
  date: parseDate,
  seconds: spelledSeconds,
  boolean: (text) => (/^(true|false)$/i.test(text) ? Number(text.length === 4) : undefined),
};

/** A key that is the same for all spellings of one value. */
function keyOf(given: string): string {
  const text = given.trim();
  // Python, JSON and DuckDB differ in the quotes and spaces of nested values.
  if (/^[[{]/.test(text)) return text.replace(/["'\s]/g, "");
  if (UUID.test(text)) return text.toLowerCase();
  if (text.length > 64 || !/\d|^(true|false|-?inf)/i.test(text)) return text;
  for (const [kind, parse] of Object.entries(PARSERS)) {
    const value = parse(text);
    if (value === undefined) continue;
    // A float may have been written out as a double, such as 0.1000000015.
    const isSmall = kind === "number" && Math.abs(value) < 2 ** 16;
    return `\0${kind} ${isSmall ? Math.fround(value) : value}`;
  }
  return text.replace(/^(-?\d{16,})\.0*$/, "$1");
}

/** The words that mean a missing value in a column. */
export class MissingWords {
  readonly #keys: ReadonlySet<string>;
  readonly #hasValues: boolean;

  constructor(private readonly words: readonly string[]) {
    this.#keys = new Set(words.map(keyOf));
    this.#hasValues = [...this.#keys].some((key) => key.startsWith("\0"));
  }

  get isEmpty(): boolean {
    return this.words.length === 0;
  }

  /** The typed values that the words stand for. */
  valuesOf(kind: TypedKind): number[] {
    // In a file with decimal commas, the word may have one too.
    return this.words.flatMap(
      (word) => PARSERS[kind](word.trim().replace(/^(-?\d+),(\d\d?)$/, "$1.$2")) ?? [],
    );
  }

  has(text: string): boolean {
    return this.#keys.has(text.trim()) || (this.#hasValues && this.#keys.has(keyOf(text)));
  }

  #cleared(typed: TypedCells): TypedCells {
    const given = typed.values;
    const held = this.valuesOf(typed.kind)
      .map((value) => (given instanceof Float32Array ? Math.fround(value) : value))
      .filter((value) => given.includes(value));
    if (held.length === 0) return typed;
    const values = given.slice();
    for (let row = 0; row < values.length; row++)
      if (held.includes(values[row]!)) values[row] = Number.NaN;
    return { ...typed, values };
  }

  /** The cells, with those that the words stand for left empty. */
  cleared(cells: Cells): Cells {
    if (this.isEmpty) return cells;
    const { typed, text } = cells;
    return {
      ...cells,
      filled: undefined,
      typed: typed && this.#cleared(typed),
      text: text && respelt(text, (level) => (this.has(level) ? "" : level)),
    };
  }
}

/** Returns a function that gives the model's own spelling of a level, if it knows that value. */
export function knownSpelling(vocabulary: Vocabulary): (level: string) => string {
  let byKey: Map<string, string | undefined> | undefined;
  return (level) => {
    if (levelIndices(vocabulary).has(level)) return level;
    if (!byKey) {
      byKey = new Map();
      // If the model tells two spellings apart, a third could be either.
      for (const known of vocabulary.levels) {
        const key = keyOf(known);
        byKey.set(key, byKey.has(key) ? undefined : known);
      }
    }
    return byKey.get(keyOf(level)) ?? level;
  };
}
