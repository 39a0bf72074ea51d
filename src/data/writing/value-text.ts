import { type Column, type NumericColumn, textOf } from "../../core/frames/columns.js";
import { DAY } from "../../core/frames/time.js";
import { numberJson } from "../arrow/value-spellings.js";

const BATCH_VALUES = 1 << 10;
const CHUNK_LENGTH = 1 << 18;

/** The shortest digits that read back as the same double. A missing value is empty. */
export function numberText(value: number): string {
  // `String` gives the same digits, but caches them in the old heap, which a long file then fills.
  if (Math.abs(value) < 2 ** 53) return Object.is(value, -0) ? "-0.0" : JSON.stringify(value);
  // Padded with zeros, it would pass for an exact integer.
  return Number.isNaN(value) ? "" : value.toExponential();
}

export function jsonNumber(value: number): string {
  return Number.isFinite(value) ? numberText(value) : numberJson(value);
}

export function listText(vector: Float64Array): string {
  return `[${Array.from(vector, jsonNumber).join(",")}]`;
}

/** How many values a row of these columns has. */
export function valueCount(columns: readonly Column[]): number {
  return columns.reduce(
    (total, column) => total + (column.kind === "vector" ? column.slots.length : 1),
    0,
  );
}

export function holdsWholeDays({ values }: NumericColumn): boolean {
  for (let row = 0; row < values.length; row++) if (values[row]! % DAY) return false;
  return true;
}

/** As `toISOString`, which is slow, but calling it only once for each day. */
export function dateWriter(withTime: boolean): (value: number) => string {
  const days = new Map<number, string>();
  const pairs = Array.from({ length: 60 }, (_, count) => String(count).padStart(2, "0"));
  return (value) => {
    const moment = Math.trunc(value);
    const day = Math.floor(moment / DAY);
    let date = days.get(day);
    if (date === undefined) {
      date = textOf(new Date(day * DAY)).split("T")[0]!;
      days.set(day, date);
    }
    if (!withTime || date === "") return date;
    const time = moment - day * DAY;
    const seconds = Math.floor(time / 1000);
    const clock = `${pairs[Math.floor(seconds / 3600)]}:${pairs[Math.floor(seconds / 60) % 60]}:${pairs[seconds % 60]}`;
    return `${date}T${clock}.${String(time % 1000).padStart(3, "0")}Z`;
  };
}

/** Lines in chunks of a bounded size. `width` is how many values a line has. */
export function* lineChunks(
  rowCount: number,
  width: number,
  lineAt: (row: number) => string,
): Generator<string> {
  const size = Math.ceil(BATCH_VALUES / Math.max(1, width));
  let chunk = "";
  for (let begin = 0; begin < rowCount; begin += size) {
    // Joining a few lines at a time frees their pieces before the garbage collector has to move them.
    const lines: string[] = [];
    for (let row = begin; row < Math.min(rowCount, begin + size); row++) lines.push(lineAt(row));
    chunk += `${lines.join("\n")}\n`;
    if (chunk.length < CHUNK_LENGTH && begin + size < rowCount) continue;
    yield chunk;
    chunk = "";
  }
}
