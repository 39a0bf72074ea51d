import { DAY, HOUR, MINUTE } from "../frames/time.js";

const MAX_CACHED = 1 << 16;

/** Hours ahead of UTC. `Intl` knows some of these too, but as places, and takes BST for Bangladesh. */
const ABBREVIATIONS = new Map(
  Object.entries({
    ...{ GMT: 0, WET: 0, WEST: 1, BST: 1, CET: 1, CEST: 2, EET: 2, EEST: 3, IST: 5.5, JST: 9 },
    ...{ EDT: -4, EST: -5, CDT: -5, CST: -6, MDT: -6, MST: -7, PDT: -7, PST: -8, HST: -10 },
  }),
);

/** It has undefined for a name that is no zone. */
const formats = new Map<string, Intl.DateTimeFormat | undefined>();
const offsets = new Map<string, number>();

function formatFor(timeZone: string): Intl.DateTimeFormat | undefined {
  if (!formats.has(timeZone)) {
    if (formats.size === MAX_CACHED) formats.clear();
    try {
      formats.set(
        timeZone,
        new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" }),
      );
    } catch {
      formats.set(timeZone, undefined);
    }
  }
  return formats.get(timeZone);
}

/** How far the zone's clocks are ahead of UTC. Clocks change only at a quarter of an hour. */
function offsetAt(zone: string, format: Intl.DateTimeFormat, moment: number): number {
  const key = `${zone} ${Math.floor(moment / (15 * MINUTE))}`;
  if (!offsets.has(key)) {
    if (offsets.size === MAX_CACHED) offsets.clear();
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([-+])(\d+):(\d+)(?::(\d+))?/.exec(format.format(moment)) ?? [];
    const size = Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * 1000;
    offsets.set(key, sign === "-" ? -size : size);
  }
  return offsets.get(key)!;
}

/**
 * The moment at which clocks in a named zone show a time, which is given as if it were in UTC. Of
 * a time that they show twice it is the later. Returns undefined if there is no such zone.
 */
export function momentIn(zone: string, clock: number): number | undefined {
  if (ABBREVIATIONS.has(zone)) return clock - ABBREVIATIONS.get(zone)! * HOUR;
  const format = /[a-z]/.test(zone) && formatFor(zone);
  if (!format) return undefined;
  const later = offsetAt(zone, format, clock + DAY);
  const isLater = offsetAt(zone, format, clock - later) === later;
  return clock - (isLater ? later : offsetAt(zone, format, clock - DAY));
}
