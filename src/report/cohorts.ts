import { countLevels, type NumericColumn, toCategory } from "../core/columns.js";
import type { Frame } from "../core/frame.js";
import { amount, cellText, clip } from "./format.js";
import type { Key } from "./layout.js";
import { BLUE, COLOURS } from "./marks.js";
import { isDrawable, largestOf, sortedDrawable } from "./samples.js";

/** The sets of rows that charts compare: classes, or ranges of a number. */
export interface Cohorts {
  readonly keys: readonly Key[];
  /** Each row's key, or -1 if it has no label. */
  readonly codes: Int32Array;
  /** Such as "by Species". Empty if all rows are one set. */
  readonly phrase: string;
}

export interface Labelling {
  readonly name: string;
  /** Undefined if the values are to decide. */
  readonly isClass?: boolean;
}

const MOST_NUMERIC_CLASSES = 10;

function thirdsOf({ kind, values }: NumericColumn): { names: string[]; codes: Int32Array } {
  const sorted = sortedDrawable(values);
  const thirds = [1, 2].map((part) => sorted[Math.floor((part * sorted.length) / 3)]!);
  const cuts = [...new Set(thirds)].filter((cut) => cut < sorted.at(-1)!);
  const texts = cuts.map((cut) => (kind === "date" ? cellText(new Date(cut)) : amount(cut)));
  const names = texts.map((text, at) => `${at ? `over ${texts[at - 1]}, ` : ""}up to ${text}`);
  return {
    names: [...names, cuts.length > 0 ? `over ${texts.at(-1)}` : "all rows"],
    codes: Int32Array.from(values, (value) =>
      isDrawable(value) ? cuts.filter((cut) => value > cut).length : -1,
    ),
  };
}

export function cohortsOf(frame: Frame, label: Labelling | undefined): Cohorts {
  const single = {
    keys: [{ name: "all rows", colour: BLUE }],
    codes: new Int32Array(frame.rowCount),
    phrase: "",
  };
  if (!label) return single;
  const coloured = (names: string[], codes: Int32Array) => ({
    keys: names.map((name, at) => ({ name, colour: COLOURS[at]! })),
    codes,
    phrase: `by ${clip(label.name)}`,
  });
  const column = frame.scalar(label.name);
  const category = toCategory(column);
  const isClass = label.isClass ?? category.levels.length <= MOST_NUMERIC_CLASSES;
  if (column.kind !== "category" && !isClass) {
    const { names, codes } = thirdsOf(column);
    return coloured(names, codes);
  }
  const present = largestOf(countLevels(category), Infinity);
  if (present.length === 0) return single;
  const kept = present.slice(0, COLOURS.length - Number(present.length > COLOURS.length));
  const names = kept.map((code) => cellText(category.levels[code]));
  if (kept.length < present.length) names.push(`${present.length - kept.length} other classes`);
  const keyOf = (code: number) => (kept.includes(code) ? kept.indexOf(code) : kept.length);
  return coloured(
    names,
    category.codes.map((code) => (code < 0 ? -1 : keyOf(code))),
  );
}
