import { blendNotes, rankedMembers, weightText } from "../blend.js";
import { clip, isNumber, score } from "../format.js";
import { card, drawing, type Section, section, sentences, table } from "../layout.js";
import { BLUE, DASHED, GREY, ORANGE, ROW_HEIGHT, XY } from "../marks.js";
import { metricTitle } from "../metric-names.js";
import type { TrainSummary } from "../summary.js";

const MAX_DRAWN = 30;
const WHOLE = "The blend";

export function blendSection(summary: TrainSummary): Section | undefined {
  const { blend } = summary;
  if (!blend) return undefined;
  const members = rankedMembers(blend);
  const title = metricTitle(blend.metric);
  const rows = [
    [WHOLE, score(blend.score), weightText(1)],
    ...members.map((member) => [
      clip(member.name),
      score(member.score),
      member.weight > 0 ? weightText(member.weight) : "not used",
    ]),
    ...(blend.failed ?? []).map(({ name }) => [clip(name), "", "failed"]),
    ...blend.unfinished.map((name) => [clip(name), "", "out of time"]),
  ];
  const drawn = [
    { name: WHOLE, x: blend.score, colour: ORANGE },
    ...members.map(({ name, score, weight }) => ({
      name: clip(name),
      x: score,
      colour: weight > 0 ? BLUE : GREY,
    })),
  ]
    .filter(({ x }) => isNumber(x))
    .slice(0, MAX_DRAWN);
  const chart = drawing({
    height: (ROW_HEIGHT + 8) * drawn.length,
    rows: drawn.map(({ name }) => name),
    options: { x: { label: title, inset: 8, nice: true }, y: { grid: true } },
    marks: [
      { kind: "ruleX", data: [blend.score].filter(isNumber), options: DASHED },
      {
        kind: "dot",
        data: drawn.map(({ x, colour }, y) => ({ x, y, colour })),
        options: { ...XY, fill: "colour", r: 4 },
      },
    ],
  });
  return section(
    "The blend",
    sentences("The model is a weighted mean of its members' predictions.", ...blendNotes(summary)),
    [
      card(
        "Leaderboard",
        "A member that is weak alone still earns weight if it errs on other rows than the rest.",
        table(["Member", title, "Weight"], rows),
      ),
      drawn.length > 2 &&
        card("Each member alone", "Orange is the blend, and any in grey are not used.", chart),
    ],
    { size: "halves" },
  );
}
