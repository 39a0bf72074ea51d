import { type Cell, textOf } from "../core/frames/columns.js";
import { CONTROL_CODES } from "../core/tables/text-table.js";
import { counted, grouped } from "../core/wording.js";

export const UNDEFINED = "–";

export const isNumber = (value: unknown): value is number => Number.isFinite(value);

/**
 * Shortens a user's text, which bounds the size of the page. The cut is in the middle, as long
 * names often differ only at the end.
 */
export function clip(text: string, maxLength = 60): string {
  const tail = Math.floor(maxLength / 3);
  const kept =
    text.length > maxLength ? `${text.slice(0, maxLength - tail - 1)}…${text.slice(-tail)}` : text;
  // The cut may halve a surrogate pair.
  return kept.replace(CONTROL_CODES, " ").replace(/\p{Surrogate}/gu, "");
}

export function cellText(cell: Cell | undefined, maxLength = 40): string {
  if (cell === null || cell === undefined) return "(missing)";
  const text = textOf(cell);
  return clip(cell instanceof Date ? text.replace("T00:00:00.000Z", "") : text, maxLength);
}

/** Four significant digits, or all of a whole part. */
export function amount(value: unknown): string {
  if (!isNumber(value)) return UNDEFINED;
  const size = Math.abs(value);
  if (size >= 1e12 || (size > 0 && size < 1e-4)) return value.toExponential(2);
  if (size >= 10_000) return grouped(Math.round(value));
  return String(size >= 1000 ? Math.round(value) : Number(value.toPrecision(4)));
}

/** As `amount`, but with trailing zeros, so that a column of scores lines up. */
export function score(value: unknown): string {
  if (!isNumber(value)) return UNDEFINED;
  const size = Math.abs(value);
  if (size >= 1000 || (size > 0 && size < 1e-4)) return amount(value);
  // A score just short of perfect should not read as perfect.
  if (size >= 0.9995 && size < 0.99995) return value.toFixed(4);
  return size < 0.01 && size > 0 ? value.toPrecision(2) : value.toFixed(size < 10 ? 3 : 2);
}

/** Formats a percentage, which is never rounded to 0% or 100% unless it is exactly that. */
export function percent(share: number): string {
  if (!isNumber(share)) return UNDEFINED;
  if (share > 0 && share < 0.01) return "<1%";
  return share > 0.99 && share < 1 - 1e-9 ? ">99%" : `${Math.round(100 * share)}%`;
}

/** As `percent`, but to a tenth of a point, or to two digits of a small share. */
export function tenthsPercent(share: number): string {
  if (!isNumber(share)) return UNDEFINED;
  if (share > 0 && share < 1e-5) return "<0.001%";
  if (share > 0 && share < 0.01) return `${Number((100 * share).toPrecision(2))}%`;
  return share > 0.999 && share < 1 - 1e-9 ? ">99.9%" : `${(100 * share).toFixed(1)}%`;
}

export function capitalised(text: string): string {
  return text.replace(/^./, (first) => first.toUpperCase());
}

export function joined(items: readonly string[]): string {
  return items.length > 1 ? `${items.slice(0, -1).join(", ")} and ${items.at(-1)}` : items.join();
}

/** Says what a cap left out, if anything. `which` is such as "first", and `things` "columns". */
export function capNote(shown: number, total: number, which: string, things: string): string {
  return shown < total
    ? `The ${which} ${grouped(shown)} of ${grouped(total)} ${things} are shown.`
    : "";
}

export function sampleNote(drawn: number, total: number, noun: string): string {
  return drawn < total
    ? `From a seeded sample of ${grouped(drawn)} of the ${counted(total, noun)}.`
    : `From ${total > 1 ? "all " : ""}${counted(total, noun)}.`;
}

export function optionsText(options: Readonly<Record<string, unknown>>): string {
  const valueText = (value: unknown) =>
    typeof value === "string" ? value : isNumber(value) ? amount(value) : JSON.stringify(value);
  const pairs = Object.entries(options)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${clip(valueText(value))}`);
  return clip(pairs.join(", "), 800) || "defaults";
}
