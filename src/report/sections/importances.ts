import type { Cell } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import type { RunOptions } from "../../core/running/run.js";
import { isLargerBetter } from "../../core/scores/metric-names.js";
import type { Transformer } from "../../core/stages/stage.js";
import { sum } from "../../core/statistics.js";
import { TASKS } from "../../core/tasks/tasks.js";
import { counted, grouped } from "../../core/wording.js";
import { standIn } from "../../data/streamed/loading.js";
import { columnsByGain } from "../../evaluation/explanations/gain-importance.js";
import { permutationImportance } from "../../evaluation/explanations/permutation-importance.js";
import { isIntercept } from "../../models/linear/weight-table.js";
import { amount, capNote, cellText, isNumber, percent, sampleNote } from "../format.js";
import { card, drawing, folded, type Section, section, sentences, table } from "../layout.js";
import { BLUE, GREY, ORANGE, ROW_HEIGHT } from "../marks.js";
import type { Markup } from "../markup.js";
import { metricName } from "../metric-names.js";
import { sampleOf } from "../samples.js";
import type { TrainSummary } from "../summary.js";
import { isHeavy, modelWork } from "../work.js";

type Row = Readonly<Record<string, Cell>>;

const MAX_BARS = 20;
const [SHUFFLED_ROWS, MIN_SHUFFLED_ROWS] = [1000, 200];
/** Of a blend that holds trees, only so many columns are shuffled. */
const MAX_SCREENED = 40;
/**
 * Work is rows × columns × that of predicting a row. Fewer rows are shuffled to keep within `work`,
 * and none if that takes more than `maxWork` or there are more than `maxColumns`.
 */
const SHUFFLING = {
  plain: { work: 1e8, maxWork: 1e8, maxColumns: 40 },
  heavy: { work: 1e9, maxWork: 5e9, maxColumns: 200 },
};
const FIGURES = {
  weight: "Weight",
  relativity: "Relativity",
  standardizedWeight: "Standardised",
  standardError: "Standard error",
  pValue: "p-value",
  mean: "Mean",
  variance: "Variance",
} as const;

const nameOf = (row: Row) =>
  cellText(row.feature, 60) + ("class" in row ? ` → ${cellText(row.class)}` : "");

function bars(rows: readonly Row[], field: string, label: string, tickFormat?: string): Markup {
  const data = rows.map((row, y) => {
    const x = isNumber(row[field]) ? row[field] : 0;
    return { x, y, colour: x < 0 ? ORANGE : BLUE, title: `${nameOf(row)}: ${amount(x)}` };
  });
  return drawing({
    height: ROW_HEIGHT * rows.length,
    rows: rows.map(nameOf),
    options: { x: { label, ...(tickFormat && { tickFormat }) }, y: { padding: 0.3 } },
    marks: [
      { kind: "barX", data, options: { x: "x", y: "y", fill: "colour", title: "title" } },
      { kind: "ruleX", data: [0], options: { stroke: GREY } },
    ],
  });
}

function gainCard({ importances, features }: TrainSummary): Markup | undefined {
  if (!importances) return undefined;
  const shown = importances.filter(({ importance }) => Number(importance) > 0).slice(0, MAX_BARS);
  if (shown.length === 0) return card("Importance in the trees", "The trees make no split.", "");
  const note = sentences(
    "Each column's share of the improvement (gain) in training, which flatters columns of many values.",
    capNote(shown.length, features.length, "top", "columns"),
  );
  const rows = shown.map((row) => [nameOf(row), percent(Number(row.importance))]);
  return card("Importance in the trees", note, [
    bars(shown, "importance", "Share of the improvement", "~%"),
    folded("As a table", table(["Column", "Share"], rows)),
  ]);
}

function weightCard(
  { weights }: TrainSummary,
  list: "largest" | "words",
  title: string,
): Markup | undefined {
  const shown = weights?.[list]
    ?.filter(({ feature, weight }) => !isIntercept(String(feature)) && weight !== 0)
    .slice(0, MAX_BARS);
  if (!weights || !shown) return undefined;
  if (!shown[0]) return card(title, "No feature has a weight among the largest.", "");
  const fields = Object.entries(FIGURES).filter(([field]) => field in shown[0]!);
  const listing = table(
    ["Feature", ...fields.map(([, title]) => title)],
    shown.map((row) => [nameOf(row), ...fields.map(([field]) => amount(row[field]))]),
  );
  const cap = capNote(shown.length, weights.count, "top", "weights");
  if ("mean" in shown[0]) return card(list === "words" ? title : "Means by class", cap, listing);
  const chart =
    "standardizedWeight" in shown[0]
      ? bars(shown, "standardizedWeight", "Standardised weight")
      : bars(shown, "weight", "Weight");
  const zeros = weights.zeros > 0 && `Weights that are zero: ${grouped(weights.zeros)}.`;
  const note = sentences("Blue raises the model's score, and orange lowers it.", cap, zeros);
  return card(title, note, [chart, folded("As a table", listing)]);
}

/** Each slot of a vector is shuffled alone. */
function slotCount(frame: Frame, features: TrainSummary["features"]): number {
  const widths = features.map(({ name, type }) => {
    const column = type === "vector" ? frame.column(name) : undefined;
    return column?.kind === "vector" ? column.slots.length : 1;
  });
  return sum(widths);
}

/**
 * Shows permutation importance, where that is cheap, for a model that has no split gains as trees
 * do. It also returns the table that it drew.
 */
async function permutationCard(
  summary: TrainSummary,
  model: Transformer,
  test: Frame | undefined,
  likely: readonly string[],
  run: RunOptions,
): Promise<{ body?: Markup; ranking?: readonly Row[] }> {
  const { importances, features, weights, blend, classes, task } = summary;
  const metric = TASKS[task].lossMetric({ classCount: classes?.length ?? 0, loss: summary.loss });
  if (importances || !test || !isNumber(summary.metrics?.[metric])) return {};
  const title = "Importance by shuffling";
  const { work, maxWork, maxColumns } = SHUFFLING[isHeavy(summary) ? "heavy" : "plain"];
  const only =
    features.length > MAX_SCREENED && likely.length > 0 ? likely.slice(0, MAX_SCREENED) : undefined;
  const count = only?.length ?? (blend ? slotCount(test, features) : features.length);
  const workOfRow = count * modelWork(model);
  const affordable = Math.max(MIN_SHUFFLED_ROWS, Math.floor(work / workOfRow));
  const rowCount = Math.min(SHUFFLED_ROWS, affordable);
  const sample = sampleOf(await standIn(test, run), rowCount, 25 * (classes?.length ?? 1));
  if (count > maxColumns || sample.rowCount * workOfRow > maxWork) {
    const note = `Left out, as it is slow for this model of ${counted(features.length, "column")}. Run firesteel explain for it.`;
    return weights ? {} : { body: card(title, note, "") };
  }

  const all = await permutationImportance(model, sample, { ...run, metric, only, repeats: 1 });
  const shown = all.head(MAX_BARS).toObjects();
  const note = sentences(
    "How much worse the model does when a column is shuffled once.",
    sampleNote(sample.rowCount, test.rowCount, "test row"),
    only &&
      `Of the ${counted(features.length, "column")}, only the ${only.length} that the blend's trees gained most from were shuffled.`,
    capNote(shown.length, all.rowCount, "top", "columns"),
  );
  const rows = shown.map((row) => [nameOf(row), amount(row.importance)]);
  const label = `${isLargerBetter(metric) ? "Fall" : "Rise"} in ${metricName(metric)}`;
  const body = card(title, note, [
    bars(shown, "importance", label),
    folded("As a table", table(["Column", label], rows)),
  ]);
  return { body, ranking: shown };
}

/** Names the columns, or slots of vectors, that the model uses, the strongest first, from a table of its features. */
function columnsOf(ranking: readonly Row[], { features }: TrainSummary): string[] {
  const known = new Set(features.map(({ name }) => name));
  const names = ranking
    .filter(({ importance = 1, weight }) => Number(importance) > 0 && weight !== 0)
    .map(({ feature }) => String(feature))
    .map((name) => (known.has(name) ? name : name.split("=")[0]!));
  const hasSlots = features.some(({ type }) => type === "vector");
  return [...new Set(names)].filter((name) => hasSlots || known.has(name));
}

/** Returns the section, and the columns in the order that it found. */
export async function importancesOf(
  summary: TrainSummary,
  model: Transformer,
  test: Frame | undefined,
  run: RunOptions,
): Promise<{ section: Section | undefined; strongest: string[] }> {
  const columns = new Set(summary.features.map(({ name }) => name));
  const likely = summary.blend ? columnsByGain(model).filter((name) => columns.has(name)) : [];
  const shuffled = await permutationCard(summary, model, test, likely, run);
  const ranking =
    summary.importances ??
    shuffled.ranking ??
    summary.weights?.largest ??
    likely.map((feature) => ({ feature }));
  const shown = section(
    "What matters most",
    "The columns that the model leans on, which need not be what causes the outcome.",
    [
      gainCard(summary),
      shuffled.body,
      weightCard(summary, "largest", "Weights"),
      weightCard(summary, "words", "Strongest words"),
    ],
    { size: "halves" },
  );
  return { section: shown, strongest: columnsOf(ranking, summary) };
}
