import type { Frame } from "../../core/frames/frame.js";
import type { Metrics } from "../../core/scores/metrics.js";
import { curvesOf, rank } from "../../core/scores/ranking.js";
import { type ClassificationTarget, classCodes, positiveIndex } from "../../core/stages/target.js";
import { probabilitiesIn } from "../../core/tasks/classification.js";
import type { Mark } from "../chart.js";
import type { Cohorts } from "../cohorts.js";
import { capNote, cellText, isNumber } from "../format.js";
import { card, drawing, legend, sentences } from "../layout.js";
import { COLOURS, DASHED, diagonal, INK, line, type Point, XY } from "../marks.js";
import type { Markup } from "../markup.js";
import { largestOf } from "../samples.js";

/** About a pixel, as a share of an axis. */
const RESOLUTION = 0.004;
const MAX_POINTS = 600;

function thinned(curve: Frame, across: string, up: string): Point[] {
  const [xs, ys] = [curve.numbers(across), curve.numbers(up)];
  for (let minStep = RESOLUTION; ; minStep *= 2) {
    const points: Point[] = [];
    for (let at = 0; at < xs.length; at++) {
      const last = points.at(-1);
      const moved = last ? Math.abs(xs[at]! - last.x) + Math.abs(ys[at]! - last.y) : minStep;
      if (moved >= minStep || at === xs.length - 1) points.push({ x: xs[at]!, y: ys[at]! });
    }
    if (points.length <= MAX_POINTS) return points;
  }
}

export function unitSquare(across: string, up: string, marks: readonly Mark[]): Markup {
  const options = { x: { label: across, domain: [0, 1] }, y: { label: up, domain: [0, 1] } };
  return drawing({ height: 250, options, marks });
}

function operatingPoint(x: number | undefined, y: number | undefined): Mark[] {
  if (!isNumber(x) || !isNumber(y)) return [];
  return [{ kind: "dot", data: [{ x, y }], options: { ...XY, r: 5, fill: INK, stroke: "#fff" } }];
}

/** A class keeps the colour that it has elsewhere on the page, and the others take what is left. */
function coloursFor(texts: readonly string[], { classes = [] }: Cohorts): string[] {
  const assigned = texts.map((text) => COLOURS[classes.indexOf(text)]);
  const free = COLOURS.filter((colour) => !assigned.includes(colour));
  return assigned.map((colour) => colour ?? free.shift()!);
}

/** ROC and precision-recall: of the positive class, or else of each common class against the rest. */
export function curveCards(
  predictions: Frame,
  target: ClassificationTarget,
  metrics: Metrics,
  cohorts: Cohorts,
): Markup[] {
  const { classes } = target;
  const truth = classCodes(predictions, target.labelCol, classes);
  const probabilities = probabilitiesIn(predictions, target);
  const counts = new Int32Array(classes.length);
  for (const code of truth) counts[code]!++;
  if (counts.includes(truth.length))
    return [
      card("ROC and precision-recall", "These rows are of one class, so there is no curve.", ""),
    ];

  const positive = positiveIndex(target);
  const chosen = positive === undefined ? largestOf(counts, COLOURS.length) : [positive];
  const colours =
    positive === undefined
      ? coloursFor(
          chosen.map((code) => String(classes[code])),
          cohorts,
        )
      : COLOURS;
  const series = chosen.map((code, at) => ({
    name: cellText(classes[code]),
    colour: colours[at]!,
    ...curvesOf(rank(truth, code, (row) => probabilities[row * classes.length + code]!)),
  }));
  const roc = unitSquare("False alarms (false positive rate)", "Found (true positive rate)", [
    diagonal(0, 1),
    ...series.map(({ roc, colour }) =>
      line(thinned(roc, "falsePositiveRate", "truePositiveRate"), colour),
    ),
    ...operatingPoint(1 - (metrics.specificity ?? Number.NaN), metrics.recall),
  ]);
  const chance = positive === undefined ? [] : [counts[positive]! / truth.length];
  const pr = unitSquare("Found (recall)", "Right when positive (precision)", [
    { kind: "ruleY", data: chance, options: DASHED },
    // Steps, as average precision draws no straight lines between points.
    ...series.map(
      ({ pr, colour }): Mark => ({
        kind: "line",
        data: thinned(pr, "recall", "precision"),
        options: { ...XY, stroke: colour, strokeWidth: 2, curve: "step-before" },
      }),
    ),
    ...operatingPoint(metrics.recall, metrics.precision),
  ]);
  const note =
    positive === undefined
      ? sentences(
          "Each class against the rest.",
          capNote(series.length, classes.length, "commonest", "classes"),
        )
      : "The dot is where the model decides, and the dashed line is guessing.";
  const keys = positive === undefined && legend(series);
  return [
    card("ROC curve", `Finding more positives brings more false alarms. ${note}`, [roc, keys]),
    card("Precision-recall curve", `The more it finds, the less often it is right. ${note}`, [
      pr,
      keys,
    ]),
  ];
}
