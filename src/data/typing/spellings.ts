// Numbers, dates and lists as people and programs write them. Each parser takes trimmed text, and
// gives undefined if it does not fit.

import { DAY } from "../../core/frames/time.js";
import { midnightOf, monthOf, parseDecimal } from "../../core/tables/parse-text.js";

const CURRENCY = String.raw`(?:[A-Z]{0,2}\p{Sc}|EUR|USD|GBP|CHF|JPY|INR|CAD|AUD|kr|zł|Kč)`;
const MAY_BE_AMOUNT = /^[^\da-z]*(?:kr|z)?[^\da-z]*\d[^a-z]*(?:kr|z[^a-z])?\)?$/;
const UNIT = new RegExp(`${CURRENCY}|%`, "u");

/** Replaces every kind of space by a plain one, and typographic marks by those of ASCII. */
function levelled(text: string): string {
  return text
    .replace(/[\u00a0\u202f\u2009]/g, " ")
    .replaceAll("\u2212", "-")
    .replaceAll("\u2019", "'");
}

/** Digits come in threes, or as in India in twos before the last three. */
function amountPattern(point: string, other: string): RegExp {
  const groups = [other, " ", "'"].map((mark) => `(?:${mark}\\d{3})+`).join("|");
  const digits = `(?:(?:[1-9]\\d{0,2}(?:${groups}|(?:${other}\\d\\d)+${other}\\d{3})|0|[1-9]\\d*)(?:${point}\\d+)?|${point}\\d+)`;
  const signed = (sign: string) =>
    `(?:${sign}${CURRENCY} ?${digits}|${CURRENCY} ?${sign}${digits}|${sign}${digits}(?: ?(?:${CURRENCY}|%))?)`;
  return new RegExp(
    `^(?:${signed("[-+]?")}|\\(${signed("")}\\)|${CURRENCY} ?\\(${digits}\\))$`,
    "u",
  );
}

const WITH_POINT = {
  bare: /^[-+]?\d+(\.\d+)?(e[-+]?\d+)?$/i,
  amount: amountPattern("\\.", ","),
  signs: /[^\d.]/g,
};
const WITH_COMMA = {
  bare: /^[-+]?\d+(,\d+)?(e[-+]?\d+)?$/i,
  amount: amountPattern(",", "\\."),
  signs: /[^\d,]/g,
};

/** As in a spreadsheet, a percentage is divided by 100 and brackets mean a negative. */
export function spelledNumber(text: string, decimal: string): number | undefined {
  const { bare, amount, signs } = decimal === "," ? WITH_COMMA : WITH_POINT;
  if (bare.test(text)) return Number(text.replace(",", "."));
  // The full pattern takes milliseconds to compile, which most tables can be spared.
  if (!MAY_BE_AMOUNT.test(text)) return /^[-+]?inf/i.test(text) ? parseDecimal(text) : undefined;
  const level = levelled(text);
  if (!amount.test(level)) return undefined;
  const digits = level.replace(signs, "").replace(",", ".");
  return Number(`${/[-(]/.test(level) ? "-" : ""}${digits}${level.includes("%") ? "e-2" : ""}`);
}

/** The currency or percent sign, or the empty string. */
export function unitOf(text: string): string {
  return UNIT.exec(text)?.[0] ?? "";
}

const TIME = String.raw`(?:(?:T|,? +)(?<hour>\d\d?):(?<minute>[0-5]?\d)(?::(?<second>[0-5]?\d)(?:\.(?<fraction>\d+))?)?(?: ?(?<half>[ap])m)?)?`;
/** The order of day and month says which of `first` and `other` is which. */
const DATES = [
  String.raw`(?<first>\d\d?)(?<mark>[-/])(?<other>\d\d?)\k<mark>(?<year>\d{4})`,
  String.raw`(?<first>\d\d?)\. ?(?<other>\d\d?)\. ?(?<year>\d{4})`,
  String.raw`(?<first>\d\d?)/(?<other>\d\d?)/(?<year>\d\d)`,
  // With points and no zeros, 1.2.10 is more likely a version.
  String.raw`(?<first>\d\d)\.(?<other>\d\d)\.(?<year>\d\d)`,
  String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)`,
  String.raw`(?<day>\d\d?)-(?<name>[a-z]{3})-(?<year>\d\d)`,
  String.raw`(?<day>\d\d?)[- ](?<name>[a-z]+)[- ](?<year>\d{4})`,
  String.raw`(?<name>[a-z]+) (?<day>\d\d?),? (?<year>\d{4})`,
].map((day) => new RegExp(`^${day}${TIME}$`, "i"));

type DateParts = Readonly<Record<string, string | undefined>>;

function timeOfDay({ hour = "0", minute, second, fraction = "", half }: DateParts): number {
  if (half && (Number(hour) < 1 || Number(hour) > 12)) return Number.NaN;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const seconds = (hours * 60 + Number(minute ?? 0)) * 60 + Number(second ?? 0);
  return seconds * 1000 + Number(fraction.padEnd(3, "0").slice(0, 3));
}

/** A year of two digits is from 1969 to 2068. */
export function spelledDate(text: string, order: string): number | undefined {
  if (!/^\w+\W+\w+\W+\d\d?/.test(text)) return undefined;
  const level = levelled(text);
  for (const pattern of DATES) {
    const parts: DateParts | undefined = pattern.exec(level)?.groups;
    if (!parts) continue;
    const ordered = order === "dmy" ? [parts.first, parts.other] : [parts.other, parts.first];
    const [day = parts.day, month = parts.month] = ordered;
    const year = Number(parts.year);
    const century = parts.year!.length > 2 ? 0 : year < 69 ? 2000 : 1900;
    const monthIndex = parts.name ? monthOf(parts.name) : Number(month) - 1;
    const midnight = midnightOf(century + year, monthIndex, Number(day));
    const time = timeOfDay(parts);
    return midnight !== undefined && time < DAY ? midnight + time : undefined;
  }
  return undefined;
}

/** As pandas, Python, PostgreSQL and DuckDB write them: `08:30`, or `2 days 08:30:00`. */
const CLOCK = /^(?:(-?\d+) days?,? ?)?(?:([-+]?)(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?$/;
const ISO_DURATION =
  /^(-?)P(?=.*\d)(?:(-?\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/;

/** A time of day or a duration, in seconds. */
export function spelledSeconds(text: string): number | undefined {
  const total = (days = "0", hours = "0", minutes = "0", seconds = "0") =>
    ((Number(days) * 24 + Number(hours)) * 60 + Number(minutes)) * 60 + Number(seconds);
  const signOf = (sign?: string) => (sign === "-" ? -1 : 1);
  const clock = text && CLOCK.exec(text);
  if (clock) return total(clock[1]) + signOf(clock[2]) * total("0", ...clock.slice(3));
  const duration = ISO_DURATION.exec(text);
  return duration ? signOf(duration[1]) * total(...duration.slice(2)) : undefined;
}

/** A list of numbers, as JSON, Python or NumPy writes it. */
export function spelledList(text: string): number[] | undefined {
  if (!text.startsWith("[") || !text.endsWith("]")) return undefined;
  const items = text.slice(1, -1).trim();
  const numbers: number[] = [];
  for (const item of items.split(items.includes(",") ? "," : /\s+/)) {
    const word = item.trim();
    const number = parseDecimal(word) ?? (/^(null|nan|none)$/i.test(word) ? Number.NaN : undefined);
    // A leading zero marks a code, or the thousands of [1,000].
    if (number === undefined || /^0\d/.test(word)) return undefined;
    numbers.push(number);
  }
  return numbers;
}
