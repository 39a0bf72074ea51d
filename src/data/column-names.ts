import { DataError } from "../core/errors.js";
import { counted, grouped } from "../core/wording.js";

export const MAX_COLUMNS = 20_000;

export function checkColumnCount(count: number): void {
  if (count <= MAX_COLUMNS) return;
  throw new DataError(
    `it has ${counted(count, "column")}, and the limit is ${grouped(MAX_COLUMNS)}; save sparse data as LibSVM`,
  );
}

/**
 * Normalises a name, so that spellings match if they differ only in case, spacing, underscores for
 * spaces, or the encoding of accents.
 */
export function foldName(name: string): string {
  const folded = name
    .normalize()
    .trim()
    .replace(/[\s_]+/g, " ")
    .toLowerCase();
  // LightGBM and XGBoost number their columns so.
  return folded.replace(/^(column |f)(?=\d+$)/, "c");
}

/** The expected names that the file does not spell exactly, by their folded form. Two that fold alike get no column. */
function spellingsOf(absent: readonly string[]): Map<string, string | undefined> {
  const spellings = new Map<string, string | undefined>();
  for (const name of absent) {
    // LightGBM has made "_age" of the " age" in a header with spaces after its commas.
    for (const folded of new Set([foldName(name), foldName(name).trim()]))
      spellings.set(folded, spellings.has(folded) ? undefined : name);
  }
  return spellings;
}

/**
 * Trimmed, never empty, and distinct. Those `expected` get that spelling, and only they may differ
 * from an earlier name in case alone.
 */
export function tidyNames(given: readonly string[], expected: readonly string[]): string[] {
  checkColumnCount(given.length);
  const exact = new Set(given.map((text) => text.trim()));
  const wanted = new Set(expected);
  const spellings = spellingsOf([...wanted].filter((name) => !exact.has(name)));
  const [names, taken] = [new Set<string>(), new Set<string>()];
  const isFree = (name: string) =>
    wanted.has(name) ? !names.has(name) : !taken.has(name.toLowerCase());
  for (const [index, text] of given.entries()) {
    const base = text.trim() || `c${index}`;
    let name = base;
    for (let copy = 2; !isFree(name); copy++) name = `${base}_${copy}`;
    const respelt =
      wanted.has(name) || spellings.size === 0 ? undefined : spellings.get(foldName(name));
    if (respelt !== undefined && isFree(respelt)) name = respelt;
    names.add(name);
    taken.add(name.toLowerCase());
  }
  return [...names];
}

/** SQL ignores case, so these are the names under which it holds columns such as `t` and `T`. */
export function storedNames(names: readonly string[]): string[] {
  const lowerNames = new Set(names.map((name) => name.toLowerCase()));
  const taken = new Set<string>();
  return names.map((name) => {
    let stored = name;
    const isTaken = (lower: string) =>
      taken.has(lower) || (stored !== name && lowerNames.has(lower));
    for (let copy = 2; isTaken(stored.toLowerCase()); copy++) stored = `${name}_${copy}`;
    taken.add(stored.toLowerCase());
    return stored;
  });
}

/** The expected name that DuckDB has turned into this one, as it turns `T` beside `t` into `T_1`. */
export function beforeRenaming(
  name: string,
  described: readonly string[],
  expected: readonly string[],
): string | undefined {
  const original = /^(.+)_\d+$/s.exec(name)?.[1];
  if (original === undefined || !expected.includes(original) || described.includes(original))
    return undefined;
  return described.some((other) => other.toLowerCase() === original.toLowerCase())
    ? original
    : undefined;
}
