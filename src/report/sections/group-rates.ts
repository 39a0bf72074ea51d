import type { Cell } from "../../core/frames/columns.js";
import { grouped } from "../../core/wording.js";
import type { GroupRates } from "../../evaluation/group-rates.js";
import type { Mark } from "../chart.js";
import { capitalised, cellText, isNumber } from "../format.js";
import { card, drawing, legend, sentences, table, wideCard } from "../layout.js";
import { BLUE, DASHED, GREY, ORANGE, ROW_HEIGHT, whiskers, XY } from "../marks.js";
import type { Content } from "../markup.js";
import { RATES, type RateName, rateNames, rateText } from "../rates.js";

interface Group {
  readonly group: Cell;
  readonly rows: number;
  readonly rates?: GroupRates;
}

export const groupLabel = ({ group, rows }: Group) => `${cellText(group)} (${grouped(rows)})`;

function estimatesOf(groups: readonly Group[], name: RateName) {
  return groups.flatMap(({ rates }, y) => {
    const { value: x, low, high } = rates![name]!;
    return isNumber(x) ? [{ x, y, low, high, colour: isNumber(low) ? BLUE : GREY }] : [];
  });
}

/** Draws each group's rate with its interval. `beside` is the rate that it should agree with. */
function rateCard(
  groups: readonly Group[],
  name: RateName,
  { title, note, beside }: { title?: string; note: string; beside?: RateName },
): Content {
  const data = groups[0]!.rates?.[name] ? estimatesOf(groups, name) : [];
  if (data.length === 0) return undefined;
  const guides: Mark[] = [
    { kind: "ruleX", data: name === "actualToExpected" ? [1] : [], options: DASHED },
    {
      kind: "dot",
      data: beside ? estimatesOf(groups, beside) : [],
      options: { ...XY, stroke: ORANGE, strokeWidth: 2, r: 6.5 },
    },
  ];
  const chart = drawing({
    height: (ROW_HEIGHT + 4) * groups.length,
    rows: groups.map(groupLabel),
    options: {
      x: { inset: 8, nice: true, ...(RATES[name].isShare && { zero: true, tickFormat: "~%" }) },
      y: { grid: true },
    },
    marks: [...guides, ...whiskers(data)],
  });
  const keys =
    beside &&
    legend([
      { name: RATES[name].title, colour: BLUE },
      { name: RATES[beside].title, colour: ORANGE },
    ]);
  const unsure = data.some(({ colour }) => colour === GREY) && "A grey dot has no interval.";
  return card(title ?? capitalised(RATES[name].title), sentences(note, unsure), [chart, keys]);
}

/** Charts each rate that the groups have. `positive` is the positive class, if there is one. */
export function rateCards(groups: readonly Group[], positive: Cell): Content[] {
  const name = `“${cellText(positive)}”`;
  const title = "Predicted beside actual";
  const note =
    "A ring beyond the ends of its line suggests that the group is predicted too high or too low.";
  return [
    rateCard(groups, "selectionRate", {
      note: `The share of each group that is predicted ${name}.`,
    }),
    rateCard(groups, "truePositiveRate", {
      note: `Of the rows that really are ${name}, the share that the model finds.`,
    }),
    rateCard(groups, "falsePositiveRate", {
      note: `Of the rows that are not ${name}, the share that the model says are.`,
    }),
    rateCard(groups, "observedRate", { title, note, beside: "meanProbability" }),
    rateCard(groups, "meanActual", { title, note, beside: "meanPredicted" }),
    rateCard(groups, "shareBelow", {
      note: "The share of each group's labels that are at or below their predictions.",
    }),
    rateCard(groups, "actualToExpected", {
      note: "The actual total divided by the predicted one. Above 1, the model predicts too little.",
    }),
  ];
}

export function rateTable(groups: readonly Group[]): Content {
  const names = rateNames(groups[0]!.rates).flat();
  if (names.length === 0) return undefined;
  const rows = groups.map(({ group, rates }) => [
    cellText(group),
    ...names.map((name) => rateText(name, rates![name]!)),
  ]);
  const headings = names.map((name) => capitalised(RATES[name].title));
  return wideCard("Each group's figures", "", table(["Group", ...headings], rows));
}
