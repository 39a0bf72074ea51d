import { DAY } from "../frames/time.js";
import { momentIn } from "./time-zones.js";

// Parses plain text as values. The addon parses the commonest spellings too, and a test checks that
// the two agree.

const MISSING_WORDS = new Set([
  "",
  "na",
  "n/a",
  "#n/a",
  "nan",
  "null",
  "none",
  "?",
  "-",
  ..."n.a. <na> nat nil \\n -- – — . #null! #value! #div/0! #num! #ref! #name?".split(" "),
  // Statistics offices write these, and MySQL the dates.
  ...": .. ... … [x] [c] [z] 0000-00-00".split(" "),
  "0000-00-00 00:00:00",
]);
const LONGEST_MISSING_WORD = Math.max(...[...MISSING_WORDS].map(({ length }) => length));

/** Words for false and for true that could equally be categories or numbers. */
export const YES_NO_WORDS = [
  ["0", "no", "n", "f", "off"],
  ["1", "yes", "y", "t", "on"],
] as const;
/**
 * All the words for false and for true, including those that spreadsheets write in other languages.
 */
const BOOLEAN_WORDS = [
  [...YES_NO_WORDS[0], "false", "falsch", "faux", "falso", "onwaar"],
  [...YES_NO_WORDS[1], "true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"],
];

export const isMissingWord = (text: string) =>
  text.length <= LONGEST_MISSING_WORD && MISSING_WORDS.has(text.toLowerCase());

export function parseDecimal(text: string): number | undefined {
  if (/^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(text)) return Number(text);
  if (/^[-+]?inf(inity)?$/i.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  return undefined;
}

export function parseBoolean(text: string): number | undefined {
  const value = BOOLEAN_WORDS.findIndex((words) => words.includes(text.toLowerCase()));
  return value < 0 ? undefined : value;
}

const MONTHS =
  "january february march april may june july august september october november december".split(
    " ",
  );
const ISO_DATE =
  /^(\d{4})([-/])(\d\d?)\2(\d\d?)(?:[T ](\d\d?):([0-5]?\d)(?::([0-5]?\d)(?:\.(\d*))?)?(?:Z| UTC| ?([-+])(\d\d)(?::?(\d\d))?| ([A-Z][\w/+-]{2,}))?)?$/;
const NAMED_MONTH_DATES = [
  /^(?<month>[a-z]{3}) +(?<day>\d\d?) +(?<year>\d{4})$/,
  /^(?<month>[a-z]+) +(?<day>\d\d?), +(?<year>\d{4})$/,
  /^(?<day>\d\d?) +(?<month>[a-z]+) +(?<year>\d{4})$/,
  /^(?<day>\d\d?)-(?<month>[a-z]{3})-(?<year>\d{4})$/,
];

/** `month` counts from 0. `Date.UTC` would take 30 February, and move the years below 100. */
export function midnightOf(year: number, month: number, day: number): number | undefined {
  const date = new Date(0);
  date.setUTCFullYear(year, month, day);
  return date.getUTCMonth() === month ? date.getTime() : undefined;
}

/** The month of an English name or its first three letters, from 0, or else -1. */
export function monthOf(name: string): number {
  return MONTHS.findIndex((month) => [month, month.slice(0, 3)].includes(name.toLowerCase()));
}

function parseNamedMonth(text: string): number | undefined {
  for (const pattern of NAMED_MONTH_DATES) {
    const parts = pattern.exec(text.toLowerCase())?.groups;
    if (!parts) continue;
    return midnightOf(Number(parts.year), monthOf(parts.month!), Number(parts.day));
  }
  return undefined;
}

/** Milliseconds since 1970. A time without an offset is in UTC. */
export function parseDate(text: string): number | undefined {
  const match = ISO_DATE.exec(text);
  if (!match) return parseNamedMonth(text);
  const [, year, , month, day, hour, minute, second, fraction = "", sign, ...offset] = match;
  const zone = offset.pop();
  const minutesOf = (hours = "0", minutes = "0") => Number(hours) * 60 + Number(minutes);
  const digits = fraction.padEnd(3, "0");
  const midnight = midnightOf(Number(year), Number(month) - 1, Number(day));
  const time =
    minutesOf(hour, minute) * 60_000 + Number(second ?? 0) * 1000 + Number(digits.slice(0, 3));
  if (midnight === undefined || time > DAY) return undefined;
  const clock = midnight + time + minutesOf(...offset) * (sign === "-" ? 60_000 : -60_000);
  return zone ? momentIn(zone, clock) : clock;
}
