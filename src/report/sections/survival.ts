import type { Frame } from "../../core/frames/frame.js";
import { chanceOfLasting } from "../../core/scores/lifetimes.js";
import { numbersOf, type RegressionTarget } from "../../core/stages/target.js";
import { sum } from "../../core/statistics.js";
import { eventsOf, timesOf } from "../../core/tasks/survival.js";
import { grouped } from "../../core/wording.js";
import type { Mark } from "../chart.js";
import { horizonOf } from "../effects.js";
import { amount, clip, joined, tenthsPercent, UNDEFINED } from "../format.js";
import { card, drawing, legend, table } from "../layout.js";
import { COLOURS, type Point, XY } from "../marks.js";
import type { Markup } from "../markup.js";
import { bandsOf } from "../tenths.js";

const NAMES = [
  ["all rows"],
  ["lower risk", "higher risk"],
  ["low risk", "middle risk", "high risk"],
  ["lowest risk", "lower risk", "higher risk", "highest risk"],
];
const MIN_GROUP_ROWS = 25;
const MAX_HORIZONS = 4;
const MAX_STEPS = 200;
const PREDICTED_POINTS = 30;
/** A group's predicted curve is the mean of at most this many rows' curves. */
const MAX_AVERAGED = 1000;

/**
 * The Kaplan-Meier estimate (Kaplan and Meier, 1958) of the share that lasts beyond each time. It
 * ends at the last time that any of the rows was seen.
 */
export function kaplanMeier(
  rows: readonly number[],
  times: Float64Array,
  events: Int32Array,
  weights: Float64Array,
): Point[] {
  const order = rows
    .filter((row) => weights[row]! > 0)
    .sort((left, right) => times[left]! - times[right]!);
  let atRisk = sum(order.map((row) => weights[row]!));
  const points = [{ x: 0, y: 1 }];
  for (let at = 0; at < order.length; ) {
    const time = times[order[at]!]!;
    let [failed, left] = [0, 0];
    for (; at < order.length && times[order[at]!] === time; at++) {
      left += weights[order[at]!]!;
      failed += weights[order[at]!]! * events[order[at]!]!;
    }
    if (failed > 0 || at === order.length)
      points.push({ x: time, y: points.at(-1)!.y * Math.max(0, 1 - failed / atRisk) });
    atRisk -= left;
  }
  return points;
}

function evenly<Item>(items: readonly Item[], count: number): Item[] {
  const stride = Math.ceil(items.length / count);
  return items.filter((_, at) => at % stride === 0 || at === items.length - 1);
}

/** Undefined beyond the curve's end, unless no row is left by then. */
function heightAt(curve: readonly Point[], time: number): number | undefined {
  const last = curve.at(-1)!;
  return time > last.x && last.y > 0 ? undefined : curve.findLast(({ x }) => x <= time)!.y;
}

/** Divides the rows by predicted risk, and compares how long each group lasts with the prediction. */
export function survivalCards(
  predictions: Frame,
  target: RegressionTarget,
  weights: Float64Array,
  asked: readonly number[],
): Markup[] {
  const survival = target.survival!;
  const times = timesOf(predictions, target.labelCol);
  const events = eventsOf(predictions, survival.eventCol);
  const medians = numbersOf(predictions, target.predictionCol);
  const count = Math.max(1, Math.min(NAMES.length, Math.floor(times.length / MIN_GROUP_ROWS)));
  const groups = bandsOf(medians, weights, count).map((rows, at, { length }) => {
    const averaged = evenly(rows, MAX_AVERAGED);
    const predictedAt = (time: number) =>
      sum(averaged.map((row) => weights[row]! * chanceOfLasting(survival, medians[row]!, time))) /
      sum(averaged.map((row) => weights[row]!));
    const observed = kaplanMeier(rows, times, events, weights);
    return { name: NAMES[length - 1]![at]!, colour: COLOURS[at]!, rows, observed, predictedAt };
  });
  const chart = drawing({
    height: 260,
    options: {
      x: { label: clip(target.labelCol, 40) },
      y: { label: "Share without the event", domain: [0, 1], tickFormat: "%" },
    },
    marks: groups.flatMap(({ colour: stroke, observed, predictedAt }): Mark[] => [
      {
        kind: "line",
        data: evenly(observed, MAX_STEPS),
        options: { ...XY, stroke, strokeWidth: 2, curve: "step-after" },
      },
      {
        kind: "line",
        data: Array.from({ length: PREDICTED_POINTS + 1 }, (_, at) => {
          const x = (observed.at(-1)!.x * at) / PREDICTED_POINTS;
          return { x, y: at === 0 ? 1 : predictedAt(x) };
        }),
        options: { ...XY, stroke, strokeDasharray: "4 4" },
      },
    ]),
  });
  const horizons = asked.length > 0 ? evenly(asked, MAX_HORIZONS) : [horizonOf(times)];
  const listing = table(
    ["Group", "Rows", "Events", "Beyond", "Actual", "Predicted"],
    horizons.flatMap((horizon) =>
      groups.map(({ name, rows, observed, predictedAt }) => {
        const actual = heightAt(observed, horizon);
        return [
          name,
          grouped(rows.length),
          grouped(sum(rows.map((row) => events[row]!))),
          amount(horizon),
          actual === undefined ? UNDEFINED : tenthsPercent(actual),
          tenthsPercent(predictedAt(horizon)),
        ];
      }),
    ),
  );
  return [
    card(
      "How long each risk group lasts",
      "Rows are grouped by their predicted time. Solid lines are what happened (Kaplan-Meier), and dashed ones what was predicted. Few rows are left at the right.",
      [chart, legend(groups)],
    ),
    card(
      `The share that lasts beyond ${joined(horizons.map(amount))}`,
      "Events are counted over all the time that the rows were followed.",
      listing,
    ),
  ];
}
