import type { Cell } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import type { RunOptions } from "../../core/running/run.js";
import type { Transformer } from "../../core/stages/stage.js";
import { TASKS } from "../../core/tasks/tasks.js";
import { counted, grouped } from "../../core/wording.js";
import { standIn } from "../../data/streamed/loading.js";
import { permutationImportance } from "../../evaluation/explanations/permutation-importance.js";
import { isIntercept } from "../../models/linear/weight-table.js";
import { amount, capNote, cellText, isNumber, percent, sampleNote } from "../format.js";
import { card, drawing, folded, type Section, section, sentences, table } from "../layout.js";
import { BLUE, GREY, ORANGE, ROW_HEIGHT } from "../marks.js";
import type { Markup } from "../markup.js";
import { metricName } from "../metric-names.js";
import { sampleOf } from "../samples.js";
import type { TrainSummary } from "../summary.js";

type Row = Readonly<Record<string, Cell>>;

const MAX_BARS = 20;
const MAX_SHUFFLED = 40;
const SHUFFLED_ROWS = 1000;
/** Permutation importance is skipped when rows × columns × the model's numbers exceeds this. */
const SHUFFLE_BUDGET = 2e9;
const FIGURES = {
  weight: "Weight",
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
  if (shown.length === 0) return card("Importance by gain", "The trees make no split.", "");
  const note = sentences(
    "Each column's share of what the splits gained in training, which flatters columns of many values.",
    capNote(shown.length, features.length, "top", "columns"),
  );
  const rows = shown.map((row) => [nameOf(row), percent(Number(row.importance))]);
  return card("Importance by gain", note, [
    bars(shown, "importance", "Share of the gain", "~%"),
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

/**
 * Shows permutation importance, where that is cheap, for a model that has no split gains as trees
 * do.
 */
async function permutationCard(
  summary: TrainSummary,
  model: Transformer,
  test: Frame | undefined,
  run: RunOptions,
): Promise<Markup | undefined> {
  const { importances, features, weights, layers, classes, task } = summary;
  const metric = TASKS[task].lossMetric({ classCount: classes?.length ?? 0, loss: summary.loss });
  if (importances || !test || !isNumber(summary.metrics?.[metric])) return undefined;
  const title = "Importance by shuffling";
  const sample = sampleOf(await standIn(test, run), SHUFFLED_ROWS, 25 * (classes?.length ?? 1));
  const size = layers?.reduce((total, units, at) => total + units * (layers[at - 1] ?? 0), 0);
  const cost = sample.rowCount * features.length * (size ?? weights?.count ?? 1);
  if (features.length > MAX_SHUFFLED || cost > SHUFFLE_BUDGET) {
    const note = `Left out, as it is slow for this model of ${counted(features.length, "column")}. Run firesteel explain for it.`;
    return weights ? undefined : card(title, note, "");
  }

  const all = await permutationImportance(model, sample, { ...run, metric, repeats: 1 });
  const shown = all.head(MAX_BARS).toObjects();
  const note = sentences(
    "How much worse the model does when a column is shuffled once.",
    sampleNote(sample.rowCount, test.rowCount, "test row"),
    capNote(shown.length, all.rowCount, "top", "columns"),
  );
  const rows = shown.map((row) => [nameOf(row), amount(row.importance)]);
  const label = `Rise in ${metricName(metric)}`;
  return card(title, note, [
    bars(shown, "importance", label),
    folded("As a table", table(["Column", label], rows)),
  ]);
}

export async function importanceSection(
  summary: TrainSummary,
  model: Transformer,
  test: Frame | undefined,
  run: RunOptions,
): Promise<Section | undefined> {
  return section(
    "Importances",
    "What the model leans on, which need not be what causes the label.",
    [
      gainCard(summary),
      await permutationCard(summary, model, test, run),
      weightCard(summary, "largest", "Weights"),
      weightCard(summary, "words", "Strongest words"),
    ],
    { size: "halves" },
  );
}
