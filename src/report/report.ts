import { alone } from "../core/cluster/cluster.js";
import type { Frame } from "../core/frames/frame.js";
import { type RunOptions, runOf, yieldToEventLoop } from "../core/running/run.js";
import type { Metrics } from "../core/scores/metrics.js";
import type { Transformer } from "../core/stages/stage.js";
import type { ClassificationTarget, RegressionTarget, Target } from "../core/stages/target.js";
import type { PredictionChart } from "../core/tasks/task.js";
import { TASKS, taskOf } from "../core/tasks/tasks.js";
import { counted, grouped } from "../core/wording.js";
import { standIn } from "../data/streamed/loading.js";
import { labelledPredictions, targetOf } from "../evaluation/predictions.js";
import { type Cohorts, cohortsOf } from "./cohorts.js";
import { documentOf } from "./document.js";
import { capNote, cellText, clip, sampleNote } from "./format.js";
import { type Section, section, sentences } from "./layout.js";
import type { Content } from "./markup.js";
import { sampleOf } from "./samples.js";
import { calibrationCard } from "./sections/calibration.js";
import { columnsSection } from "./sections/columns.js";
import { dataComponents, modelComponents } from "./sections/components.js";
import { correlationSection } from "./sections/correlations.js";
import { curveCards } from "./sections/curves.js";
import { distributionSection } from "./sections/distributions.js";
import { groupsSection } from "./sections/groups.js";
import { importanceSection } from "./sections/importances.js";
import { learningSection } from "./sections/learning-curve.js";
import { residualCards } from "./sections/residuals.js";
import { scoresSection } from "./sections/scores.js";
import { leaderboardSection, tuningSection } from "./sections/search.js";
import { settingsSection } from "./sections/settings.js";
import { type Timeline, timelineSection } from "./sections/timeline.js";
import { treeSection } from "./sections/tree.js";
import { verdict } from "./sections/verdict.js";
import type { TrainSummary } from "./summary.js";

const SCORED_ROWS = 50_000;
const DESCRIBED_ROWS = 20_000;
const MAX_COLUMNS = 200;

export interface TrainingRun {
  readonly summary: TrainSummary;
  readonly model: Transformer;
  /** Both hold the raw feature columns and the label. */
  readonly training: Frame;
  readonly test: Frame | undefined;
  /** Columns of `training` too. */
  readonly timeline?: Timeline;
}

/** Turns progress off, as the report's small jobs would only make a progress bar flicker. */
function quietly(run: RunOptions): RunOptions {
  run.signal?.throwIfAborted();
  return alone(run, (soloRun) => ({ ...runOf(soloRun), onProgress: undefined }));
}

interface ChartInput {
  readonly predictions: Frame;
  readonly target: Target;
  readonly metrics: Metrics;
  readonly cohorts: Cohorts;
}

/** A task names only the charts that suit its own kind of target. */
const CHARTS: Record<PredictionChart, (input: ChartInput) => Content> = {
  residuals: ({ predictions, target }) => residualCards(predictions, target as RegressionTarget),
  curves: ({ predictions, target, metrics, cohorts }) =>
    curveCards(predictions, target as ClassificationTarget, metrics, cohorts),
  calibration: ({ predictions, target }) =>
    calibrationCard(predictions, target as ClassificationTarget),
};

async function predictionsSection(
  { summary, model, test }: TrainingRun,
  cohorts: Cohorts,
  run: RunOptions,
): Promise<Section | undefined> {
  if (!test || !summary.metrics) return undefined;
  const target = targetOf(model);
  const sample = sampleOf(
    await standIn(test, run),
    SCORED_ROWS,
    summary.features.length + (summary.classes?.length ?? 1),
  );
  const predictions = await labelledPredictions(model, sample, run);
  const note = sampleNote(sample.rowCount, test.rowCount, "test row");
  const { metrics } = summary;
  const { title, names } = taskOf(target).charts;
  const cards: Content[] = [];
  for (const name of names) {
    cards.push(CHARTS[name]({ predictions, target, metrics, cohorts }));
    await yieldToEventLoop(run);
  }
  return section(title, note, cards.flat());
}

/**
 * Lists the label and then the columns by importance, so that a cap on columns drops the least
 * important.
 */
function rankedColumns({ summary, training }: TrainingRun): string[] {
  const features = summary.features.map(({ name }) => name);
  const known = new Set(features);
  const leading = (summary.importances ?? summary.weights?.largest ?? [])
    .map(({ feature }) => String(feature))
    .map((name) => (known.has(name) ? name : name.split("=")[0]!))
    .filter((name) => known.has(name));
  // No one word may have a large weight, but together they count for much.
  const text = summary.importances
    ? []
    : summary.features.filter(({ type }) => type === "text").map(({ name }) => name);
  return [...new Set([summary.label, ...text, ...leading, ...features])].filter((name) =>
    training.has(name),
  );
}

function subtitleOf({ task, classes, positiveClass, rows, features }: TrainSummary): string {
  const kind =
    task === "regression"
      ? "Regression"
      : `${grouped(classes?.length ?? 0)} ${task === "ordinal" ? "ordered " : ""}classes`;
  const positive = positiveClass === null ? "" : `, with “${cellText(positiveClass)}” as positive`;
  return [
    kind + positive,
    counted(features.length, "feature"),
    counted(rows.train, "training row"),
    counted(rows.test, "test row"),
    ...(rows.refit ? [`the saved model was fitted again on all ${grouped(rows.refit)}`] : []),
  ].join(" · ");
}

/** The page of report.html. */
export async function trainingReport(input: TrainingRun, given: RunOptions): Promise<string> {
  const run = quietly(given);
  const { summary, model, training } = input;
  const test = input.test?.rowCount ? input.test : undefined;

  const names = rankedColumns(input);
  const held = await standIn(training, run);
  const sample = sampleOf(held.select(...names.slice(0, MAX_COLUMNS)), DESCRIBED_ROWS);
  const note = sentences(
    sampleNote(sample.rowCount, training.rowCount, "training row"),
    Boolean(summary.importances ?? summary.weights) &&
      "After the label, the most important columns come first.",
  );
  const cohorts = cohortsOf(sample, summary.label, TASKS[summary.task].hasClasses);
  await yieldToEventLoop(run);
  const sections = [
    leaderboardSection(summary.search),
    scoresSection(summary),
    await predictionsSection({ ...input, test }, cohorts, run),
    await importanceSection(summary, model, test, run),
    tuningSection(summary.search),
    learningSection(summary.learningCurve),
    groupsSection(summary),
    treeSection(model),
    (await modelComponents(model, held, cohorts, run)) ??
      (await dataComponents(sample, training.rowCount, cohorts, run)),
    await distributionSection(sample, cohorts, { columnCount: names.length, note }, run),
    input.timeline && timelineSection(held, training.rowCount, names, input.timeline),
    await correlationSection(sample, training.rowCount, run),
    await columnsSection(
      sample,
      sentences(note, capNote(MAX_COLUMNS, names.length, "first", "columns")),
      run,
    ),
    settingsSection(summary),
  ];
  await yieldToEventLoop(run);
  return documentOf({
    kind: "training report",
    title: `Predicting ${clip(summary.label)}`,
    subtitle: subtitleOf(summary),
    opening: verdict(summary),
    sections,
  });
}

/** The data's part of the report alone. A label colours the charts. */
export async function dataReport(
  frame: Frame,
  options: { title: string; label?: string },
  given: RunOptions,
): Promise<string> {
  const run = quietly(given);
  const { label } = options;
  // An unknown label is refused here, while all the columns are there to suggest from.
  if (label !== undefined) frame.scalar(label);
  const names = [...new Set([...(label ? [label] : []), ...frame.columnNames])];
  const shown = frame.select(...names.slice(0, MAX_COLUMNS));
  const sample = sampleOf(shown, DESCRIBED_ROWS);
  const cohorts = cohortsOf(sample, label);
  const { rowCount } = frame;
  const note = sampleNote(sample.rowCount, rowCount, "row");
  const lead = sentences(
    sampleNote(rowCount, rowCount, "row"),
    capNote(MAX_COLUMNS, names.length, "first", "columns"),
  );
  const sections = [
    await columnsSection(shown, lead, run),
    rowCount > 0
      ? await distributionSection(sample, cohorts, { columnCount: names.length, note }, run)
      : undefined,
    await correlationSection(sample, rowCount, run),
    await dataComponents(sample, rowCount, cohorts, run),
  ];
  await yieldToEventLoop(run);
  return documentOf({
    kind: "data report",
    title: clip(options.title, 120),
    subtitle: `${counted(rowCount, "row")} · ${counted(names.length, "column")}`,
    opening: undefined,
    sections,
  });
}
