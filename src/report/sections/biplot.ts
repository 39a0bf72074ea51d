import { counted } from "../../core/wording.js";
import type { PCAModel } from "../../features/pca/pca-model.js";
import type { Cohorts } from "../cohorts.js";
import { clip, percent } from "../format.js";
import { bulkOf } from "../histogram.js";
import { card, drawing, legend, sentences } from "../layout.js";
import { GREY, INK, XY } from "../marks.js";
import type { Markup } from "../markup.js";
import { largestOf, sortedDrawable } from "../samples.js";

const MOST_ARROWS = 6;
/** These three are shares of the distance from the centre to the edge. */
const LONGEST_ARROW = 0.7;
const LINE_HEIGHT = 0.085;
const FURTHEST_LABEL = 0.55;

/** The longest loadings, with their names moved outwards until none covers another. */
function arrowsOf({ pc, featureNames }: PCAModel, reach: number) {
  const lengths = pc.map(([across, up]) => Math.hypot(across!, up!));
  const chosen = largestOf(lengths, MOST_ARROWS);
  const scale = LONGEST_ARROW / lengths[chosen[0]!]!;
  const placed: { x: number; y: number }[] = [];
  return chosen
    .sort((left, right) => Math.abs(pc[left]![1]!) - Math.abs(pc[right]![1]!))
    .map((slot) => {
      const [toX, toY] = [pc[slot]![0]! * scale, pc[slot]![1]! * scale];
      const away = toY < 0 ? -1 : 1;
      const x = Math.max(-FURTHEST_LABEL, Math.min(FURTHEST_LABEL, toX));
      let y = toY + away * 0.06;
      while (
        placed.some((other) => Math.abs(other.y - y) < LINE_HEIGHT && Math.abs(other.x - x) < 1)
      )
        y += away * 0.01;
      placed.push({ x, y });
      const text = clip(featureNames[slot]!, 20);
      return { toX: toX * reach, toY: toY * reach, x: x * reach, y: y * reach, text };
    });
}

/** `scores` has each row's components in turn. */
export function biplotCard(pca: PCAModel, scores: Float64Array, cohorts: Cohorts): Markup {
  const all = Array.from(cohorts.codes, (code, row) => ({
    x: scores[row * pca.k]!,
    y: scores[row * pca.k + 1]!,
    colour: cohorts.keys[code]?.colour ?? GREY,
  }));
  const sizes = Float64Array.from(all, ({ x, y }) => Math.max(Math.abs(x), Math.abs(y)));
  const reach = 1.03 * bulkOf(sortedDrawable(sizes))[1] || 1;
  const data = all.filter((_, row) => sizes[row]! <= reach);
  const arrows = arrowsOf(pca, reach);
  const axis = (at: number) => ({
    label: `PC${at + 1} (${percent(pca.explainedVariance[at]!)})`,
    domain: [-reach, reach],
  });
  const chart = drawing({
    height: 340,
    options: { x: axis(0), y: axis(1) },
    marks: [
      { kind: "dot", data, options: { ...XY, fill: "colour", r: 2.2, fillOpacity: 0.45 } },
      {
        kind: "arrow",
        data: arrows,
        options: { x1: 0, y1: 0, x2: "toX", y2: "toY", stroke: INK, strokeWidth: 1.2 },
      },
      { kind: "text", data: arrows, options: { ...XY, text: "text", fill: INK, stroke: "#fff" } },
    ],
  });
  const note = sentences(
    `${counted(data.length, "row")}${cohorts.phrase && ` ${cohorts.phrase}`}, with the ${arrows.length} longest loadings.`,
    data.length < all.length &&
      `The axes leave out ${counted(all.length - data.length, "far row")}.`,
  );
  return card("Biplot", note, [chart, cohorts.phrase && legend(cohorts.keys)]);
}
