import type { Mark } from "../chart.js";
import { capitalised, isNumber } from "../format.js";
import { card, drawing, legend, type Section, section } from "../layout.js";
import { COLOURS, line, XY } from "../marks.js";
import { metricName, metricTitle } from "../metric-names.js";
import type { LearningCurve } from "../summary.js";

const MAX_POINTS = 300;
const MAX_DOTS = 30;

export function learningSection(curve: LearningCurve | null): Section | undefined {
  if (!curve) return undefined;
  const { steps, metric, unit } = curve;
  const stride = Math.ceil(steps.length / MAX_POINTS);
  const series = (["training", "test", "validation"] as const)
    .map((name, at) => ({
      name: `${name} rows`,
      colour: COLOURS[at]!,
      data: (curve[name] ?? [])
        .map((y, step) => ({ x: steps[step]!, y }))
        .filter(({ y }, step) => isNumber(y) && (step % stride === 0 || step === steps.length - 1)),
    }))
    .filter(({ data }) => data.length > 0);
  if (series.length === 0) return undefined;
  const chart = drawing({
    height: 220,
    options: {
      x: { label: capitalised(unit) },
      y: { label: metricTitle(metric), nice: true },
    },
    marks: series.flatMap(({ data, colour }): Mark[] => [
      line(data, colour),
      { kind: "dot", data: data.length > MAX_DOTS ? [] : data, options: { ...XY, fill: colour } },
    ]),
  });
  const note =
    unit === "epochs"
      ? "The mean loss after each pass over the training rows (epoch), on those that each fit held out. A fit keeps its best epoch, so a rise at the end does no harm."
      : `The ${metricName(metric)} of the model's first ${unit}, on samples of the rows. If the lines drift apart, it is memorising its training rows (overfitting).`;
  return section("Learning curve", "", [
    card(`${metricTitle(metric)} as the model ${unit === "epochs" ? "learns" : "grows"}`, note, [
      chart,
      legend(series),
    ]),
  ]);
}
