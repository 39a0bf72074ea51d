import { printable } from "../../core/tables/text-table.js";
import { blendNotes, rankedMembers, weightText } from "../../report/blend.js";
import type { FitSummary } from "../../report/summary.js";
import { cellText, formatScore, noteLines, table } from "./scores.js";

const NAME_WIDTH = 40;
const NOTE_WIDTH = 300;

export function blendTable(summary: FitSummary): string[] {
  const { blend } = summary;
  if (!blend) return [];
  const rows = [
    ...rankedMembers(blend).map(({ name, score, weight }) => [
      cellText(name, NAME_WIDTH),
      formatScore(score ?? undefined),
      weight > 0 ? weightText(weight) : "not used",
    ]),
    ...(blend.failed ?? []).map(({ name }) => [cellText(name, NAME_WIDTH), "", "failed"]),
    ...blend.unfinished.map((name) => [cellText(name, NAME_WIDTH), "", "out of time"]),
    ["the blend", formatScore(blend.score ?? undefined), weightText(1)],
  ];
  return [
    "",
    ...table(["member", `out-of-fold ${blend.metric}`, "weight"], rows),
    ...noteLines(...blendNotes(summary).map((note) => printable(note, NOTE_WIDTH))),
  ];
}
