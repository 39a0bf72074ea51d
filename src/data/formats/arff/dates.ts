// Dates in the patterns of Java's SimpleDateFormat. Names are English, and times without a zone UTC.

import { MINUTE } from "../../../core/frames/time.js";

export const DEFAULT_PATTERN = "yyyy-MM-dd'T'HH:mm:ss";

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const ZONE = String.raw`(Z|UTC|GMT|(?:GMT|UTC)?[+-]\d\d(?::?\d\d)?)`;
const WORD = "([a-z]+)";
/** A year of two digits is in the 1900s from this one on, as in POSIX, whatever the present year. */
const FIRST_OLD_YEAR = 69;

const isNumeric = (piece = "") => /^(?:[ydDHhkKmsS]|M{1,2}$)/.test(piece);

function sourceOf(piece: string, next: string | undefined): string | undefined {
  // Only its length can end a number that another follows at once.
  if (isNumeric(piece)) return isNumeric(next) ? `(\\d{${piece.length}})` : String.raw`(\d+)`;
  if (/^[MEa]/.test(piece)) return WORD;
  if (/^[zZX]/.test(piece)) return ZONE;
  if (/^[a-z]/i.test(piece)) return undefined;
  const literal = piece === "''" ? "'" : piece.replace(/^'|'$/g, "").replaceAll("''", "'");
  return literal.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

function offsetOf(zone = ""): number {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(zone) ?? [];
  return (sign === "-" ? -MINUTE : MINUTE) * (60 * Number(hours) + Number(minutes));
}

/** `parts` has the text that stood for each letter of the pattern. */
function momentOf(parts: Readonly<Record<string, string>>, hasShortYear: boolean): number {
  const {
    y = "1970",
    M = "1",
    d = "1",
    D,
    H,
    k,
    h,
    K,
    m = "0",
    s = "0",
    S = "0",
    a = "am",
  } = parts;
  const century = hasShortYear && y.length === 2 ? (Number(y) < FIRST_OLD_YEAR ? 2000 : 1900) : 0;
  const year = century + Number(y);
  const month = /\d/.test(M) ? Number(M) - 1 : MONTHS.indexOf(M.slice(0, 3).toLowerCase());
  const date = new Date(0);
  date.setUTCFullYear(year, month, Number(D ?? d));
  const half = Number(h ?? K ?? 0);
  const hour = H
    ? Number(H)
    : k
      ? Number(k === "24" ? 0 : k)
      : (half % 12) + (/^p/i.test(a) ? 12 : 0);
  const isDay = date.getUTCFullYear() === year && (D || date.getUTCMonth() === month);
  const isTime = hour < 24 && half <= 12 && Number(m) < 60 && Number(s) < 60 && Number(S) < 1000;
  if (!isDay || !isTime || !/^[ap]m$/i.test(a)) return Number.NaN;
  return (
    date.setUTCHours(hour, Number(m), Number(s), Number(S)) -
    offsetOf(parts.z ?? parts.Z ?? parts.X)
  );
}

/** Returns a parser that gives milliseconds or NaN, or undefined if the pattern has an unknown letter. */
export function dateParser(pattern: string): ((text: string) => number) | undefined {
  const pieces: string[] = pattern.match(/([a-zA-Z])\1*|'(?:[^']|'')*'|./gs) ?? [];
  const sources = pieces.map((piece, at) => sourceOf(piece, pieces[at + 1]));
  if (sources.includes(undefined)) return undefined;
  const matcher = new RegExp(`^${sources.join("")}$`, "i");
  const letters = pieces.filter((piece) => /^[a-z]/i.test(piece)).map((piece) => piece[0]!);
  const hasShortYear = pieces.includes("yy") || pieces.includes("y");
  return (text) => {
    const match = matcher.exec(text);
    if (!match) return Number.NaN;
    return momentOf(
      Object.fromEntries(letters.map((letter, at) => [letter, match[at + 1]!])),
      hasShortYear,
    );
  };
}
