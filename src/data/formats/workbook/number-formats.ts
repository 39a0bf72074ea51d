import type { OfficePackage } from "./office-package.js";

/** What a format makes of a number. Nothing else marks a cell as a date. */
export type Meaning = "number" | "date" | "time" | "duration";

/**
 * Formats that a file uses by number alone, with the East Asian (27 to 58) and Thai (71 to 81) ones.
 * Those that are a date in one language and a time in another count as times, which from 1 on are
 * read as dates anyway.
 */
const BUILT_IN: readonly (readonly [Meaning, readonly number[]])[] = [
  [
    "date",
    [14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 36, 50, 51, 54, 57, 58, 71, 72, 73, 74, 77, 81],
  ],
  ["time", [18, 19, 20, 21, 32, 33, 34, 35, 45, 47, 52, 53, 55, 56, 75, 76, 78, 80]],
  ["duration", [46, 79]],
];

/** Quoted text, an escaped, spacing or filling character, or a bracket. */
const NOT_CODES = /"[^"]*"?|[\\_*].|\[[^\]]*\]/gs;
const ELAPSED = /^\[(h+|m+|s+)\]$/;

function meaningOfCode(code: string): Meaning {
  // The first section is for positive numbers.
  const [section = ""] = code
    .toLowerCase()
    .replace(NOT_CODES, (found) => (ELAPSED.test(found) ? "[]" : ""))
    .split(";");
  if (section.includes("[]")) return "duration";
  if (/general|standard|g\/|boolean/.test(section)) return "number";
  // Beside digits, letters are an exponent or a unit that was not quoted.
  if (/[0#?]/.test(section) && !/yy|[dhm][:/-][dms0]|s[.,]0/.test(section)) return "number";
  const codes = section.replace(/am\/pm|a\/p/g, "h");
  if (/[yd]|mmm|aaa|bb/.test(codes)) return "date";
  if (/[hs]/.test(codes)) return "time";
  return /m|^g*e+(?![a-z])/.test(codes) ? "date" : "number";
}

/** The meaning of each cell style, by its index. */
export async function readMeanings(
  parts: OfficePackage,
  part: string | undefined,
): Promise<Meaning[]> {
  if (part === undefined) return [];
  const formats = new Map(BUILT_IN.flatMap(([meaning, ids]) => ids.map((id) => [id, meaning])));
  const styleFormats: number[] = [];
  // Named styles and conditional formats have elements of the same names.
  let list: string | undefined;
  await parts.parse(part, {
    open(name, { numFmtId = "0", formatCode }) {
      if (name === "numFmts" || name === "cellXfs") list = name;
      else if (name === "xf" && list === "cellXfs") styleFormats.push(Number(numFmtId));
      else if (name === "numFmt" && list === "numFmts" && formatCode)
        formats.set(Number(numFmtId), meaningOfCode(formatCode));
    },
    close(name) {
      if (name === list) list = undefined;
    },
  });
  return styleFormats.map((id) => formats.get(id) ?? "number");
}
