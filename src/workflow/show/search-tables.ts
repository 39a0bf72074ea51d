import { counted } from "../../core/wording.js";
import { modelName } from "../../report/model-names.js";
import type { CandidateSummary, SearchSummary } from "../../report/summary.js";
import { formatScore, table } from "./scores.js";

const CANDIDATES_SHOWN = 12;

function noteOn({ tied, share }: CandidateSummary, place: number): string {
  if (place === 0) return "winner";
  if (share < 1) return share === 0 ? "out of time" : `on ${Math.round(100 * share)}% of the rows`;
  return tied ? "tied" : "";
}

function optionsText({ options }: CandidateSummary): string {
  const text = (value: unknown) =>
    typeof value === "string" ? value : JSON.stringify(value ?? "none").replaceAll('"', "");
  return (
    Object.entries(options)
      .map(([name, value]) => `${name}=${text(value)}`)
      .join(" ") || "as set"
  );
}

/** The leaderboard, or else the best candidates. */
export function searchTable(search: SearchSummary | null): string[] {
  if (!search) return [];
  const { metric, folds, candidates, leaderboard } = search;
  const shown = leaderboard ?? candidates.slice(0, CANDIDATES_SHOWN);
  const rows = shown.map((candidate, place) => [
    ...(leaderboard ? [modelName(candidate.model)] : []),
    optionsText(candidate),
    candidates.length > 1 ? noteOn(candidate, place) : "",
    ...[candidate.mean, candidate.deviation].map((score) =>
      candidate.share === 0 ? "" : formatScore(score),
    ),
    Number.isNaN(candidate.low)
      ? ""
      : [candidate.low, candidate.high].map(formatScore).join(" to "),
    Number.isNaN(candidate.seconds) ? "" : candidate.seconds.toFixed(2),
  ]);
  const headings = [
    ...(leaderboard ? ["model"] : []),
    "options",
    "",
    metric,
    "deviation",
    "95% interval",
    "seconds",
  ];
  const rivals = (leaderboard ?? candidates).slice(1).filter(({ tied }) => tied);
  const named = leaderboard
    ? rivals.map(({ model }) => modelName(model)).join(", ")
    : counted(rivals.length, "other");
  const verdict =
    rivals.length > 0
      ? `The folds cannot tell ${named} from the winner.`
      : "The folds tell every rival that was scored from the winner.";
  const hasRivals = (leaderboard ?? candidates).slice(1).some(({ share }) => share > 0);
  return [
    `Search   ${counted(candidates.length, "candidate")} on ${counted(folds, "fold")} of the training rows`,
    "",
    ...table(headings, rows, headings.length - 4),
    ...(hasRivals ? ["", `  ${verdict}`] : []),
    "",
  ];
}
