import { DataError } from "../core/errors.js";
import { counted, grouped } from "../core/wording.js";

export const MOST_COLUMNS = 20_000;

/** The same for two spellings of one name, which differ in case, spacing, underscores for spaces, or the coding of accents. */
export function foldName(name: string): string {
  const folded = name
    .normalize()
    .trim()
    .replace(/[\s_]+/g, " ")
    .toLowerCase();
  // LightGBM and XGBoost number their columns so.
  return folded.replace(/^(column |f)(?=\d+$)/, "c");
}

/** Trimmed, never empty, and distinct even ignoring case, as SQL needs them. Those `expected` get that spelling. */
export function tidyNames(given: readonly string[], expected: readonly string[]): string[] {
  if (given.length > MOST_COLUMNS)
    throw new DataError(
      `it has ${counted(given.length, "column")}, and the most is ${grouped(MOST_COLUMNS)}; save sparse data as LibSVM`,
    );
  const exact = new Set(given.map((text) => text.trim()));
  const spellings = new Map(
    expected.filter((name) => !exact.has(name)).map((name) => [foldName(name), name]),
  );
  const wanted = new Set(expected);
  const taken = new Set<string>();
  return given.map((text, index) => {
    const base = text.trim() || `c${index}`;
    let name = base;
    for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${base}_${copy}`;
    const respelt = wanted.has(name) ? undefined : spellings.get(foldName(name));
    if (respelt !== undefined && !taken.has(respelt.toLowerCase())) name = respelt;
    taken.add(name.toLowerCase());
    return name;
  });
}
