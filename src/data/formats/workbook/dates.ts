import type { Meaning } from "./number-formats.js";

const DAY = 86_400_000;
const START_1900 = Date.UTC(1899, 11, 30);
const START_1904 = Date.UTC(1904, 0, 1);
const EARLIEST = Date.parse("0001-01-01T00:00:00Z");
const LATEST = Date.parse("9999-12-31T23:59:59.999Z");

const ISO_DAY = /^(\d{4}-\d\d-\d\d)(?:[T ](?=\d)|Z?$)/;
const ISO_CLOCK = /^T?(\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?(?:Z|([+-])(\d\d)(?::?(\d\d))?)?$/;
const ISO_DURATION = /^(-)?P(?=.*\d)(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/;

function momentText(time: number): string | undefined {
  if (!(time >= EARLIEST && time <= LATEST)) return undefined;
  const text = new Date(time).toISOString();
  return time % DAY === 0 ? text.slice(0, 10) : text;
}

function clockText(milliseconds: number): string | undefined {
  if (!Number.isSafeInteger(milliseconds)) return undefined;
  const length = Math.abs(milliseconds);
  const hours = String(Math.floor(length / 3_600_000)).padStart(2, "0");
  const rest = new Date(length % DAY).toISOString().slice(13, length % 1000 === 0 ? 19 : 23);
  return `${milliseconds < 0 ? "-" : ""}${hours}${rest}`;
}

/** Excel counts a 29 February 1900, which is read as the 28th, and so starts a day later. */
function hasLeapShift(sinceStart: number): boolean {
  return sinceStart >= 0 && sinceStart < 60 * DAY;
}

/** A count of days as its format means it, unless that is outside the years 1 to 9999. */
export function serialText(
  serial: number,
  meaning: Exclude<Meaning, "number">,
  countsFrom1904: boolean,
): string | undefined {
  const sinceStart = Math.round(serial * DAY);
  if (meaning === "duration" || (meaning === "time" && serial < 1)) return clockText(sinceStart);
  if (countsFrom1904) return momentText(START_1904 + sinceStart);
  return momentText(START_1900 + sinceStart + (hasLeapShift(sinceStart) ? DAY : 0));
}

function millisecondsOf(hours = "0", minutes = "0", seconds = "0"): number {
  return Math.round((Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1000);
}

/** The value of a cell of type `d`, if it is ISO 8601. `Date.parse` would use the local time zone. */
export function isoText(text: string, meaning: Meaning, countsFrom1904: boolean) {
  const duration = ISO_DURATION.exec(text);
  if (duration) {
    const length = Number(duration[2] ?? 0) * DAY + millisecondsOf(...duration.slice(3));
    return clockText(duration[1] ? -length : length);
  }
  const day = ISO_DAY.exec(text);
  const clock = ISO_CLOCK.exec(day ? text.slice(day[0].length) || "00:00" : text);
  if (!clock) return undefined;
  const [, hours, minutes, seconds, sign, zoneHours, zoneMinutes] = clock;
  const sinceMidnight = millisecondsOf(hours, minutes, seconds);
  if (!day) return clockText(sinceMidnight);
  const offset = millisecondsOf(zoneHours, zoneMinutes) * (sign === "-" ? -1 : 1);
  const time = Date.parse(`${day[1]}T00:00:00Z`) + sinceMidnight - offset;
  // Some writers put times and durations on the calendar, from the day that serials start.
  let sinceStart = time - (countsFrom1904 ? START_1904 : START_1900);
  if (!countsFrom1904 && hasLeapShift(sinceStart - DAY)) sinceStart -= DAY;
  const isTime = meaning === "time" && sinceStart >= 0 && sinceStart < DAY;
  return isTime || meaning === "duration" ? clockText(sinceStart) : momentText(time);
}
