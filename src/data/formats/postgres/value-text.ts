// Parses values as the server spells them under the settings in table.ts.

import { DataError } from "../../../core/errors.js";
import { DAY } from "../../../core/frames/time.js";
import { quote } from "../../../core/wording.js";
import { clockSeconds } from "../database-values.js";

const MOMENT = /^(\d+)-(\d\d)-(\d\d)(?: (\d\d):(\d\d):(\d\d)(?:\.(\d+))?)?([-+][\d:]+)?( BC)?$/;
/** The calendar repeats after 400 years. */
const [CYCLE_YEARS, CYCLE] = [400, 146_097 * DAY];
const DAYS_IN = { year: 365.25, mon: 30, day: 1 } as const;
const QUOTED = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
const ARRAY_TOKEN = new RegExp(`${QUOTED}|[{}]|[^,{}]+`, "gs");
const JSON_TOKEN = new RegExp(String.raw`(${QUOTED})|\s+`, "gs");

/** The query itself may have changed the time zone. */
function offsetOf(zone: string): number {
  if (zone === "+00") return 0;
  return 1000 * clockSeconds(zone.includes(":") ? zone : `${zone}:00`)!;
}

/** Milliseconds since 1970 of a date or a timestamp. Infinity is a gap. */
export function momentOf(text: string): number {
  const parts = MOMENT.exec(text);
  if (!parts) {
    if (text.endsWith("infinity")) return Number.NaN;
    throw new DataError(
      `the server gave the date ${quote(text)}; leave DateStyle as it is in the query`,
    );
  }
  const [, years, month, day, hour = 0, minute = 0, second = 0, fraction, zone, era] = parts;
  const year = era ? 1 - Number(years) : Number(years);
  // Date.UTC takes years below 100 for those after 1900.
  const whole =
    Date.UTC(year + CYCLE_YEARS, +month! - 1, +day!, +hour, +minute, +second) -
    CYCLE -
    (zone ? offsetOf(zone) : 0);
  if (!fraction) return whole;
  const micros = Number(fraction.padEnd(6, "0"));
  return whole + Math.floor(micros / 1000);
}

/** A month counts as 30 days and a year as 365.25, as in PostgreSQL's own `extract`. */
export function intervalSeconds(text: string): number {
  if (text.endsWith("infinity")) return Number.NaN;
  let days = 0;
  for (const [, count, unit] of text.matchAll(/(-?\d+) (year|mon|day)/g))
    days += Number(count) * DAYS_IN[unit as keyof typeof DAYS_IN];
  return (days * DAY) / 1000 + (clockSeconds(text) ?? 0);
}

/** Every locale writes all of an amount's digits, whatever marks it puts among them. */
export function moneyOf(text: string, decimals: number): number {
  return Number(`${/[-(]/.test(text) ? "-" : ""}${text.replace(/\D/g, "")}e-${decimals}`);
}

/** Parsing it would round long numbers. */
export function compactJson(text: string): string {
  return text.replace(JSON_TOKEN, "$1");
}

/** An array as a JSON list, given how to write an item in JSON. */
export function arrayJson(text: string, itemJson: (item: string) => string): string {
  // Bounds come first if they do not start at 1.
  return text.slice(text.indexOf("{")).replace(ARRAY_TOKEN, (token) => {
    if (token === "{") return "[";
    if (token === "}") return "]";
    if (token === "NULL") return "null";
    return itemJson(token[0] === '"' ? token.slice(1, -1).replace(/\\(.)/gs, "$1") : token);
  });
}
