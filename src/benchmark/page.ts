import type { Chart, Mark } from "../report/chart.js";
import { documentOf } from "../report/document.js";
import { clip, isNumber, joined, score } from "../report/format.js";
import { drawing, legend, section, sentences, table, wideCard } from "../report/layout.js";
import { BLUE, ORANGE, type Point, XY } from "../report/marks.js";
import { html } from "../report/markup.js";
import { metricName, metricTitle } from "../report/metric-names.js";
import type { BenchmarkResult } from "./benchmark.js";
import { ENTRIES, isPeer } from "./entries.js";
import type { Measured } from "./measure.js";
import { cellsOf, conditionsOf, remarksOf, seconds, versionsOf } from "./wording.js";

const HEIGHT = 380;
const LABEL_HEIGHT = 15;
/** Labels whose points are nearer than this share of the axis may overlap. */
const LABEL_WIDTH = 0.18;
/** The room above the highest interval, as a share of the errors' range. */
const LABEL_ROOM = 0.2;
/** The time axis reaches beyond the points by at least this factor. */
const MIN_TIME_MARGIN = 1.5;

interface Dot extends Point {
  readonly low: number;
  readonly high: number;
  readonly title: string;
  readonly colour: string;
}

function dotOf({ name, title, fitSeconds, error, errorInterval }: Measured): Dot {
  const [low, high] = errorInterval.every(isNumber) ? errorInterval : [error, error];
  const colour = ENTRIES.some((entry) => entry.name === name && isPeer(entry)) ? ORANGE : BLUE;
  return { x: fitSeconds, y: error, low, high, title, colour };
}

/**
 * Puts a label above each interval, and raises it where another is in its way. `across` gives a
 * share of the axis, and `up` pixels.
 */
function labelsOf(dots: readonly Dot[], across: (x: number) => number, up: (y: number) => number) {
  const placed: Point[] = [];
  return dots
    .toSorted((left, right) => left.high - right.high)
    .map((dot): Mark => {
      const x = across(dot.x);
      const near = placed.filter((other) => Math.abs(other.x - x) < LABEL_WIDTH);
      const y = Math.max(up(dot.high), ...near.map((other) => other.y + LABEL_HEIGHT));
      placed.push({ x, y });
      const dy = up(dot.high) - y - LABEL_HEIGHT;
      const look = { text: "title", fill: "colour", stroke: "white" };
      return { kind: "text", data: [dot], options: { x: "x", y: "high", dy, ...look } };
    });
}

/** 1, 2 and 5 times each power of ten; over a long range, only the powers. */
function ticksBetween(min: number, max: number): number[] {
  const ticks: number[] = [];
  for (let power = Math.floor(Math.log10(min)); 10 ** power <= max; power++)
    ticks.push(...(max / min > 1000 ? [1] : [1, 2, 5]).map((factor) => factor * 10 ** power));
  return ticks.filter((tick) => tick >= min && tick <= max);
}

function chartOf({ entries, errorMetric }: BenchmarkResult): Chart {
  const dots = entries.map(dotOf);
  const times = dots.map(({ x }) => x);
  const [least, most] = [Math.min(...times), Math.max(...times)];
  const reach = Math.max(MIN_TIME_MARGIN, (most / least) ** (LABEL_WIDTH / 2));
  const [left, right] = [least / reach, most * reach];
  const ends = dots.flatMap(({ y, low, high }) => [y, low, high]);
  const span = Math.max(...ends) - Math.min(...ends) || Math.max(...ends) || 1;
  const [bottom, top] = [Math.min(...ends) - 0.05 * span, Math.max(...ends) + LABEL_ROOM * span];
  const whisker = { x: "x", y1: "low", y2: "high", stroke: "colour", strokeOpacity: 0.45 };
  return {
    height: HEIGHT,
    marks: [
      { kind: "ruleX", data: dots, options: whisker },
      ...labelsOf(
        dots,
        (x) => Math.log(x / left) / Math.log(right / left),
        (y) => (HEIGHT * (y - bottom)) / (top - bottom),
      ),
      { kind: "dot", data: dots, options: { ...XY, fill: "colour", r: 5.5 } },
    ],
    options: {
      x: {
        type: "log",
        domain: [left, right],
        ticks: ticksBetween(left, right),
        tickFormat: "~g",
        label: "Seconds to fit, on a log scale",
      },
      y: { domain: [bottom, top], label: metricTitle(errorMetric) },
    },
  };
}

function verdictOf({ entries, metric }: BenchmarkResult): string {
  const best = entries[0]!;
  const fastest = entries.reduce((one, other) => (other.fitSeconds < one.fitSeconds ? other : one));
  const [low, high] = best.interval;
  const close = entries.filter(
    (other) => other !== best && other.score >= low && other.score <= high,
  );
  return sentences(
    isNumber(best.score) &&
      `${best.title} has the best ${metricName(metric)}, ${score(best.score)}, and fits in ${seconds(best.fitSeconds)} s.`,
    close.length > 0 && `Within its interval: ${joined(close.map(({ title }) => title))}.`,
    fastest !== best && `${fastest.title} fits soonest, in ${seconds(fastest.fitSeconds)} s.`,
  );
}

/** The result must have an entry. */
export function benchmarkPage(result: BenchmarkResult): Promise<string> {
  const [headings = [], ...rows] = cellsOf(result);
  const remarks = [...remarksOf(result), ...result.warnings.map(({ message }) => message)];
  const keys = legend([
    { name: "Firesteel", colour: BLUE },
    { name: "Peers", colour: ORANGE },
  ]);
  return documentOf({
    kind: "benchmark",
    title: `Predicting ${clip(result.label)}`,
    subtitle: [conditionsOf(result), result.processor].filter(Boolean).join("; "),
    opening: html`<p class="lead">${verdictOf(result)}</p>`,
    sections: [
      section("Results", "", [
        wideCard(
          "Error against time",
          "Lower and further left is better. Each line is a 95% interval.",
          [keys, drawing(chartOf(result))],
        ),
        wideCard(
          "Scores and costs",
          `Each entry ran once, in a process of its own, on the same rows. The baseline predicts a constant. Versions: ${versionsOf(result)}.`,
          table(headings, rows),
        ),
        remarks.length > 0 &&
          wideCard(
            "Notes",
            "",
            remarks.map((remark) => html`<p>${remark}</p>`),
          ),
      ]),
    ],
  });
}
