import type { ScaleOptions } from "@observablehq/plot";
import type { Cell } from "../../core/frames/columns.js";
import { counted } from "../../core/wording.js";
import type { Effect } from "../effects.js";
import { amount, cellText, clip, tenthsPercent } from "../format.js";
import { card, drawing, type Section, section, sentences } from "../layout.js";
import { BLUE, DASHED, line, ORANGE, ROW_HEIGHT, XY } from "../marks.js";
import type { Markup } from "../markup.js";

/** A curve counts as rising or falling if it turns back by less than this share of its range. */
const MAX_REVERSAL = 0.15;

const isScale = (value: Cell | undefined) => typeof value === "number" || value instanceof Date;

const meanText = ({ isShare }: Effect) => (isShare ? tenthsPercent : amount);

function valueText(value: Cell | undefined): string {
  if (value === null) return "a missing value";
  if (typeof value === "number") return amount(value);
  return value instanceof Date ? cellText(value).replace(/T.*/, "") : `“${cellText(value)}”`;
}

/** The furthest that the values fall from an earlier peak. */
function largestFall(values: readonly number[]): number {
  return Math.max(...values.map((value, at) => Math.max(...values.slice(0, at + 1)) - value));
}

function directionText(effect: Effect): string {
  const { values, means, measure } = effect;
  const text = meanText(effect);
  const [least, most] = [Math.min(...means), Math.max(...means)];
  if (text(least) === text(most))
    return `Whatever the value, the ${measure} averages ${text(most)}.`;
  const placeOf = (mean: number) => valueText(values[means.indexOf(mean)]);
  const span = (from: number, to: number) =>
    `${text(from)} at ${placeOf(from)}, and ${text(to)} at ${placeOf(to)}`;
  const isSteady = (curve: readonly number[]) =>
    isScale(values[0]) && largestFall(curve) < MAX_REVERSAL * (most - least);
  const later = values[0] instanceof Date ? "Later dates" : "Higher values";
  const at = isScale(values[0]) ? "at" : "for";
  if (isSteady(means)) return `${later} raise the ${measure}: it is ${span(least, most)}.`;
  if (isSteady(means.toReversed()))
    return `${later} lower the ${measure}: it is ${span(most, least)}.`;
  return `The ${measure} is highest ${at} ${placeOf(most)} (${text(most)}), and lowest ${at} ${placeOf(least)} (${text(least)}).`;
}

const DOTS = { ...XY, fill: BLUE, r: 3.5 } as const;

function curveCard(effect: Effect, scale: ScaleOptions): Markup {
  const present = effect.values.filter(isScale).length;
  const [values, means] = [effect.values.slice(0, present), effect.means.slice(0, present)];
  const missing = effect.means.slice(present);
  const data = means.map((y, at) => ({ x: Number(values[at]), y }));
  const chart = drawing({
    height: 150,
    options: { x: { inset: 6, ...(values[0] instanceof Date && { type: "utc" }) }, y: scale },
    marks: [
      { kind: "ruleY", data: missing, options: { ...DASHED, stroke: ORANGE } },
      line(data, BLUE),
      { kind: "dot", data, options: DOTS },
    ],
  });
  const note = sentences(
    directionText({ ...effect, values, means }),
    ...missing.map((mean) => `With the value missing, it is ${meanText(effect)(mean)} (dashed).`),
  );
  return card(clip(effect.column), note, chart);
}

function levelsCard(effect: Effect, scale: ScaleOptions): Markup {
  const { column, values, means } = effect;
  const order = [...means.keys()].sort((left, right) => means[right]! - means[left]!);
  const chart = drawing({
    height: Math.max(Math.min(150, 2 * ROW_HEIGHT * order.length), 17 * order.length),
    rows: order.map((at) => cellText(values[at])),
    options: { x: scale, y: { grid: true } },
    marks: [{ kind: "dot", data: order.map((at, y) => ({ x: means[at]!, y })), options: DOTS }],
  });
  return card(clip(column), directionText(effect), chart);
}

export function directionSection(effects: readonly Effect[], rows: number): Section | undefined {
  // The charts share one scale, so that a slight effect looks slight.
  const means = effects.flatMap((effect) => effect.means);
  const scale = {
    domain: [Math.min(...means), Math.max(...means)],
    nice: true,
    ...(effects[0]?.isShare && { tickFormat: "~%" }),
  };
  return section(
    "Which way they push",
    `Each chart sets one of the strongest columns to each of its common values in ${counted(rows, "training row")}, keeps the rest as they are, and averages what the model predicts. Changing a column in real life need not have this effect.`,
    effects.map((effect) => (isScale(effect.values[0]) ? curveCard : levelsCard)(effect, scale)),
    { size: "grid" },
  );
}
