import { damagedZip } from "../../files/zip-archive.js";
import { isoText, serialText } from "./dates.js";
import type { Meaning } from "./number-formats.js";
import { unescapeText } from "./rich-text.js";
import type { SharedStrings } from "./shared-strings.js";

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;
const LONG_INTEGER = /^(?:\+|(-))?0*([1-9]\d{15,})(?:\.0*)?$/;
const NOT_FINITE = new Map([
  ["inf", "Infinity"],
  ["+inf", "Infinity"],
  ["-inf", "-Infinity"],
  ["nan", "NaN"],
]);
const BOOLEANS = new Map([
  ["0", "false"],
  ["1", "true"],
  ["false", "false"],
  ["true", "true"],
]);

/** What the cells of a workbook refer to. */
export interface Lookups {
  readonly strings: SharedStrings;
  readonly meanings: readonly Meaning[];
  readonly countsFrom1904: boolean;
}

/** Empty text is how a formula leaves its cell blank, so it is no value. */
export function textField(text: string): string {
  if (text === "") return "";
  return `"${text.includes('"') ? text.replaceAll('"', '""') : text}"`;
}

function numberField(stored: string, meaning: Meaning, { countsFrom1904 }: Lookups) {
  if (!DECIMAL.test(stored)) return NOT_FINITE.get(stored.toLowerCase());
  const value = Number(stored);
  const date = meaning === "number" ? undefined : serialText(value, meaning, countsFrom1904);
  if (date) return date;
  // A long identifier would lose digits as a double.
  const long = Math.abs(value) >= 1e15 && LONG_INTEGER.exec(stored);
  return long ? `${long[1] ?? ""}${long[2]}` : String(value);
}

/** A stored value as a CSV field, which is in quotes if and only if it is text. */
export function cellField(value: string, type: string, style: number, lookups: Lookups): string {
  if (type === "str" || type === "inlineStr") return textField(unescapeText(value));
  const stored = value.trim();
  if (stored === "") return "";
  if (type === "s") {
    const text = lookups.strings.at(Number(stored));
    if (text === undefined) throw damagedZip("a cell refers to a text that is missing");
    return textField(text);
  }
  if (type === "e") return "#N/A";
  if (type === "b") return BOOLEANS.get(stored.toLowerCase()) ?? textField(value);
  const meaning = lookups.meanings[style] ?? "number";
  const date = type === "d" ? isoText(stored, meaning, lookups.countsFrom1904) : undefined;
  return date ?? numberField(stored, meaning, lookups) ?? textField(value);
}
