import { alone } from "../core/cluster/cluster.js";
import type { Frame } from "../core/frames/frame.js";
import { type RunOptions, runOf, yieldToEventLoop } from "../core/running/run.js";
import type { Metrics } from "../core/scores/metrics.js";
import type { Transformer } from "../core/stages/stage.js";
import {
  type ClassificationTarget,
  type RegressionTarget,
  type Target,
  weightsOf,
} from "../core/stages/target.js";
import type { PredictionChart } from "../core/tasks/task.js";
import { TASKS, taskOf, traitsOf } from "../core/tasks/tasks.js";
import { counted, grouped } from "../core/wording.js";
import { standIn } from "../data/streamed/loading.js";
import { labelledPredictions, sampleToScore, targetOf } from "../evaluation/predictions.js";
import { horizonsOf } from "../models/survival/chances.js";
import { type Cohorts, cohortsOf } from "./cohorts.js";
import { documentOf } from "./document.js";
import { effectsOf } from "./effects.js";
import { amount, capNote, cellText, clip, sampleNote } from "./format.js";
import { type Section, section, sentences } from "./layout.js";
import type { Content } from "./markup.js";
import { weightNote } from "./rates.js";
import { sampleOf, sampleSize } from "./samples.js";
import { quantileCard, totalsCard } from "./sections/bands.js";
import { blendSection } from "./sections/blend.js";
import { calibrationCard } from "./sections/calibration.js";
import { columnsSection } from "./sections/columns.js";
import { dataComponents, modelComponents } from "./sections/components.js";
import { correlationSection } from "./sections/correlations.js";
import { curveCards } from "./sections/curves.js";
import { directionSection } from "./sections/directions.js";
import { distributionSection } from "./sections/distributions.js";
import { groupsSection } from "./sections/groups.js";
import { importancesOf } from "./sections/importances.js";
import { learningSection } from "./sections/learning-curve.js";
import { liftSection } from "./sections/lift.js";
import { positionsCard } from "./sections/positions.js";
import { residualCards } from "./sections/residuals.js";
import { scoresSection } from "./sections/scores.js";
import { leaderboardSection, tuningSection } from "./sections/search.js";
import { settingsSection } from "./sections/settings.js";
import { survivalCards } from "./sections/survival.js";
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
  readonly model: TrainingRun["model"];
  readonly predictions: Frame;
  readonly target: Target;
  readonly metrics: Metrics;
  readonly cohorts: Cohorts;
  /** All are 1 if the scores are not weighted. */
  readonly weights: Float64Array;
}

/** A task names only the charts that suit its own kind of target. */
const CHARTS: Record<PredictionChart, (input: ChartInput) => Content> = {
  residuals: ({ predictions, target }) => residualCards(predictions, target as RegressionTarget),
  totals: ({ predictions, target, weights }) =>
    totalsCard(predictions, target as RegressionTarget, weights),
  quantile: ({ predictions, target, weights }) =>
    quantileCard(predictions, target as RegressionTarget, weights),
  positions: ({ predictions, target, weights }) =>
    positionsCard(predictions, target as RegressionTarget, weights),
  survival: ({ model, predictions, target, weights }) =>
    survivalCards(predictions, target as RegressionTarget, weights, horizonsOf(model)),
  curves: ({ predictions, target, metrics, cohorts }) =>
    curveCards(predictions, target as ClassificationTarget, metrics, cohorts),
  calibration: ({ predictions, target }) =>
    calibrationCard(predictions, target as ClassificationTarget),
};

/** These draw every row alike, whatever its weight. */
const UNWEIGHTED: readonly PredictionChart[] = ["residuals", "curves", "calibration"];

/** Builds the two sections that compare the test rows' predictions with their labels. */
async function predictionSections(
  { summary, model, test }: TrainingRun,
  cohorts: Cohorts,
  run: RunOptions,
): Promise<{ lift?: Section; charts?: Section }> {
  if (!test || !summary.metrics) return {};
  const target = targetOf(model);
  const width = summary.features.length + (summary.classes?.length ?? 1);
  const sample = sampleToScore(target, await standIn(test, run), sampleSize(SCORED_ROWS, width));
  const weightCol = summary.weighted?.column;
  const predictions = await labelledPredictions(model, sample, run, weightCol ? [weightCol] : []);
  const weights = weightCol
    ? weightsOf(predictions, weightCol)
    : new Float64Array(predictions.rowCount).fill(1);
  const note = sampleNote(sample.rowCount, test.rowCount, "test row");
  const { metrics, label } = summary;
  const { title, names } = taskOf(target).charts(traitsOf(target));
  const cards: Content[] = [];
  for (const name of names) {
    cards.push(CHARTS[name]({ model, predictions, target, metrics, cohorts, weights }));
    await yieldToEventLoop(run);
  }
  const byWeight = sentences(note, weightNote(weightCol));
  const ignoresWeights = weightCol && names.some((name) => UNWEIGHTED.includes(name));
  return {
    lift: liftSection(predictions, target, weights, { label, note: byWeight }),
    charts: section(
      title,
      ignoresWeights ? `${note} Every row counts once.` : byWeight,
      cards.flat(),
    ),
  };
}

/**
 * Lists the label and then the columns by importance, so that a cap on columns drops the least
 * important.
 */
function rankedColumns({ summary, training }: TrainingRun, strongest: readonly string[]): string[] {
  const features = summary.features.map(({ name }) => name);
  // No one word may have a large weight, but together they count for much.
  const text = summary.importances
    ? []
    : summary.features.filter(({ type }) => type === "text").map(({ name }) => name);
  return [...new Set([summary.label, ...text, ...strongest, ...features])].filter((name) =>
    training.has(name),
  );
}

function kindOf({ task, classes, loss, offset, ranking, survival }: TrainSummary): string {
  if (classes) return `${grouped(classes.length)} ${task === "ordinal" ? "ordered " : ""}classes`;
  if (ranking) return `The order of the rows in each ${clip(ranking.groupCol)}`;
  if (survival) return `The time to an event (${clip(survival.eventCol)})`;
  if (loss?.metric === "pinball")
    return `A value that ${amount(100 * loss.quantile)}% of rows should not exceed`;
  return offset?.link === "log"
    ? `An amount for each row's exposure (${clip(offset.column)})`
    : "A number";
}

function subtitleOf(summary: TrainSummary): string {
  const { positiveClass, rows, features } = summary;
  const positive = positiveClass === null ? "" : `, with “${cellText(positiveClass)}” as positive`;
  return [
    kindOf(summary) + positive,
    `${counted(features.length, "column")} used`,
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

  const importances = await importancesOf(summary, model, test, run);
  const names = rankedColumns(input, importances.strongest);
  const held = await standIn(training, run);
  const sample = sampleOf(held.select(...names.slice(0, MAX_COLUMNS)), DESCRIBED_ROWS);
  const note = sentences(
    sampleNote(sample.rowCount, training.rowCount, "training row"),
    importances.strongest.length > 0 && "After the label, the most important columns come first.",
  );
  const cohorts = cohortsOf(sample, summary.label, TASKS[summary.task].hasClasses);
  await yieldToEventLoop(run);
  const { lift, charts } = await predictionSections({ ...input, test }, cohorts, run);
  const { effects, rows } = await effectsOf(input, held, importances.strongest, run);
  // For a number that has no lift, such as a time to an event, its own charts serve instead.
  const chartsLead = !lift && !summary.classes;
  // What a decision rests on comes first, then how the model was made, the data, and the inner workings.
  const sections = [
    lift,
    chartsLead ? charts : undefined,
    importances.section,
    directionSection(effects, rows),
    groupsSection(summary),
    scoresSection(summary),
    chartsLead ? undefined : charts,
    blendSection(summary),
    leaderboardSection(summary.search),
    tuningSection(summary),
    learningSection(summary.learningCurve),
    await distributionSection(sample, cohorts, { columnCount: names.length, note }, run),
    input.timeline && timelineSection(held, training.rowCount, names, input.timeline),
    await correlationSection(sample, training.rowCount, run),
    await columnsSection(
      sample,
      sentences(note, capNote(MAX_COLUMNS, names.length, "first", "columns")),
      run,
    ),
    settingsSection(summary),
    treeSection(model),
    (await modelComponents(model, held, cohorts, run)) ??
      (await dataComponents(sample, training.rowCount, cohorts, run)),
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
