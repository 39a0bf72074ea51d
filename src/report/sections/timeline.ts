import { countLevels, toCategory } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { capNote, cellText, clip, sampleNote } from "../format.js";
import { card, drawing, legend, type Section, section, sentences } from "../layout.js";
import { BLUE, COLOURS, line, type Point } from "../marks.js";
import { isDrawable, largestOf } from "../samples.js";

const MAX_COLUMNS = 12;
const SPANS = 100;

export interface Timeline {
  readonly time: string;
  readonly group?: string;
}

/** Returns a series for each of the largest groups, or one for all the rows. */
function seriesOf(frame: Frame, group: string | undefined) {
  const all = Uint32Array.from({ length: frame.rowCount }, (_, row) => row);
  if (!group) return [{ name: "all rows", colour: BLUE, rows: all }];
  const category = toCategory(frame.scalar(group));
  return largestOf(countLevels(category), COLOURS.length).map((code, at) => ({
    name: `${clip(group)} ${cellText(category.levels[code])}`,
    colour: COLOURS[at]!,
    rows: all.filter((row) => category.codes[row] === code),
  }));
}

/** The mean time and value in each of some equal spans of the rows' time. */
function meansOver(
  rows: Uint32Array,
  times: ArrayLike<number>,
  values: ArrayLike<number>,
): Point[] {
  const drawn = rows.filter((row) => isDrawable(times[row]!) && isDrawable(values[row]!));
  const first = drawn.reduce((min, row) => Math.min(min, times[row]!), Infinity);
  const last = drawn.reduce((max, row) => Math.max(max, times[row]!), -Infinity);
  const spans = Array.from({ length: SPANS }, () => ({ x: 0, y: 0, count: 0 }));
  for (const row of drawn) {
    const share = (times[row]! - first) / (last - first) || 0;
    const span = spans[Math.min(SPANS - 1, Math.floor(SPANS * share))]!;
    span.x += times[row]!;
    span.y += values[row]!;
    span.count++;
  }
  return spans
    .filter(({ count }) => count > 0)
    .map(({ x, y, count }) => ({ x: x / count, y: y / count }));
}

export function timelineSection(
  frame: Frame,
  rowCount: number,
  names: readonly string[],
  { time, group }: Timeline,
): Section | undefined {
  const times = frame.scalar(time);
  if (times.kind === "category") return undefined;
  const numeric = names.filter(
    (name) =>
      name !== time && name !== group && ["number", "boolean"].includes(frame.column(name).kind),
  );
  const series = seriesOf(frame, group);
  const x = { label: null, ...(times.kind === "date" && { type: "utc" as const }) };
  const cards = numeric.slice(0, MAX_COLUMNS).map((name) => {
    const values = frame.numbers(name);
    const marks = series.map(({ rows, colour }) =>
      line(meansOver(rows, times.values, values), colour),
    );
    return card(clip(name), "", drawing({ height: 140, options: { x }, marks }));
  });
  const lead = sentences(
    `Means of the training rows by ${clip(time)}${group ? ", for the largest groups" : ""}.`,
    frame.rowCount < rowCount && sampleNote(frame.rowCount, rowCount, "training row"),
    capNote(MAX_COLUMNS, numeric.length, "first", "columns"),
  );
  return section("Over time", lead, cards, { size: "grid", keys: group && legend(series) });
}
