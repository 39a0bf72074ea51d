import { sum } from "../../core/statistics.js";
import { grouped } from "../../core/wording.js";
import { capNote, cellText, percent, score } from "../format.js";
import { card, drawing, sentences, table, wideCard } from "../layout.js";
import { BLUE, INK, XY } from "../marks.js";
import type { Markup } from "../markup.js";
import { largestOf } from "../samples.js";
import type { TrainSummary } from "../summary.js";

const MAX_DRAWN = 12;
const MAX_LISTED = 20;

/** All the classes or else the commonest, in the model's order either way. */
function chosenClasses(supports: readonly number[], maxClasses: number): number[] {
  if (supports.length <= maxClasses) return [...supports.keys()];
  return largestOf(supports, maxClasses).sort((left, right) => left - right);
}

export function confusionCard({ confusion, classes, threshold }: TrainSummary): Markup | undefined {
  if (!confusion || !classes) return undefined;
  const kept = chosenClasses(confusion.map(sum), MAX_DRAWN);
  const names = kept.map((index) => cellText(classes[index]));
  const pooled = classes.length - kept.length;
  if (pooled > 0) names.push("(others)");
  const places = classes.map((_, index) =>
    kept.includes(index) ? kept.indexOf(index) : kept.length,
  );
  const counts = names.map(() => names.map(() => 0));
  for (const [truth, row] of confusion.entries())
    for (let guess = 0; guess < row.length; guess++)
      counts[places[truth]!]![places[guess]!]! += row[guess]!;

  const isRoomy = names.length <= 4;
  const data = counts.flatMap((row, y) =>
    row.map((count, x) => {
      const share = count / sum(row) || 0;
      const title = `${grouped(count)} (${percent(share)})`;
      const text = isRoomy ? `${grouped(count)}\n${percent(share)}` : count ? String(count) : "";
      return { x, y, share, title, text, ink: share > 0.7 ? "#fff" : INK };
    }),
  );
  const note = sentences(
    "The confusion matrix, shaded by the share of each actual class.",
    threshold !== null && threshold >= 0 && `The threshold is ${score(threshold)}.`,
    pooled > 0 &&
      `The ${grouped(pooled)} rarest classes are pooled, so the last cell also counts mistakes among them.`,
  );
  const digits = Math.max(...counts.flat().map((count) => String(count).length));
  const chart = drawing({
    height: Math.max(260, 28 * names.length),
    rows: names,
    columns: names,
    options: {
      x: { label: "Predicted", padding: 0.03 },
      y: { label: "Actual", padding: 0.03 },
      color: { type: "linear", domain: [0, 1], range: ["#f3f6fa", BLUE] },
    },
    marks: [
      { kind: "cell", data, options: { ...XY, fill: "share", title: "title", rx: 3 } },
      {
        kind: "text",
        data,
        options: { ...XY, text: "text", fill: "ink", lineHeight: 1.3, fontSize: isRoomy ? 13 : 11 },
        minWidth: names.length * digits * 6.5,
      },
    ],
  });
  return card("Right and wrong predictions", note, chart);
}

export function classCard({ perClass }: TrainSummary): Markup | undefined {
  if (!perClass || perClass.length <= 2) return undefined;
  const supports = perClass.map(({ support }) => support);
  const rows = chosenClasses(supports, MAX_LISTED).map((index) => {
    const ofClass = perClass[index]!;
    return [
      cellText(ofClass.class),
      grouped(ofClass.support),
      ...[ofClass.precision, ofClass.recall, ofClass.f1].map(score),
    ];
  });
  const note = capNote(rows.length, perClass.length, "commonest", "classes");
  return wideCard("By class", note, table(["Class", "Rows", "Precision", "Recall", "F1"], rows));
}
