import { loadAddon } from "../compute/addon.js";
import { distributed } from "../compute/mpi.js";
import { clusterOf, enterCluster, isLeader, withWholeRows } from "../core/cluster/cluster.js";
import { wholeFrame } from "../core/cluster/pooled-frames.js";
import { Frame } from "../core/frames/frame.js";
import { optionText } from "../core/option-text.js";
import { Checkpoint } from "../core/running/checkpoint.js";
import { fitOf, runOf } from "../core/running/run.js";
import type { Metrics } from "../core/scores/metrics.js";
import { PipelineModel } from "../core/stages/pipeline.js";
import type { Target } from "../core/stages/target.js";
import { ordinalErrors } from "../core/tasks/ordinal.js";
import { type Warning, warning } from "../core/warning.js";
import { LargeTables } from "../data/streamed/large-tables.js";
import { labelledPredictions, targetOf } from "../evaluation/predictions.js";
import { scoresOf } from "../evaluation/scores.js";
import type { SearchSummary, TrainSummary } from "../report/summary.js";
import type { FamilyName } from "./families.js";
import { checkDevice, familyOf } from "./families.js";
import { withInitialModel } from "./initial-model.js";
import { judge } from "./judge.js";
import { type KeptFit, withCheckpoints } from "./kept-work.js";
import { stillImproving } from "./learning-curve.js";
import { checkWritable, secondsSince, writeFiles } from "./output-files.js";
import { Plan } from "./plan/plan.js";
import { type PreparedData, prepareData } from "./prepare-data.js";
import { countRows } from "./row-counts.js";
import { reserveForChecks } from "./streaming.js";
import { summariseFit, summariseTarget } from "./summary.js";
import { resolveSettings, type Settings, type TrainOptions } from "./train-options.js";
import { optionsFrom, type SearchSpace, tune } from "./tuning.js";
import { finalMetric, yardstickOf } from "./yardstick.js";

/** What `train`, `compare` and `report` return. */
export interface TrainResult {
  readonly model: PipelineModel;
  readonly summary: TrainSummary;
  /** The paths written, if `out` was given. */
  readonly files: readonly string[];
}

/** Using the order does not always help, so an ordinal model is shown beside one that ignores it. */
async function unorderedMetrics(
  target: Target,
  { task, features, training, test }: PreparedData,
  settings: Settings,
): Promise<Metrics | null> {
  if (!test || target.task === "regression" || !target.ordinal) return null;
  const run = runOf(settings);
  const plain = new Plan({
    ...settings,
    task,
    threshold: undefined,
    set: new Plan(settings).learnerSet,
  });
  const names = features.map(({ name }) => name);
  const model = await plain.estimator(task, training, names).fit(training, fitOf(settings));
  const errors = ordinalErrors(target, await labelledPredictions(model, test, run));
  return { ...errors.metrics, ...(await scoresOf(model, test, run)).metrics };
}

async function fitModel(
  { task, features, training, source, rules }: PreparedData,
  settings: Settings,
): Promise<PipelineModel> {
  const names = features.map(({ name }) => name);
  const estimator = new Plan(settings).estimator(task, training, names);
  const { checkpoint, model, grid, folds } = settings;
  const isAsked = checkpoint instanceof Checkpoint && !checkpoint.isOwnPath;
  if (isAsked && !estimator.takesCheckpoint && !grid && !folds)
    checkpoint.reportUnused(`the model ${model}`);
  // In a comparison, a GPU is for those families that can use one.
  const device = familyOf(model, settings.effort).gpu ? settings.device : "cpu";
  const { stages } = await estimator.fit(training, { ...fitOf(settings), device });
  return new PipelineModel(stages, { source, reading: rules });
}

const notBlended = () =>
  warning(
    "not-blended",
    `there are too few training rows, groups or times to choose a blend, so ${optionText("effort", "best")} fitted boosted trees alone.`,
  );

/** A search knows a blend only by the family that it was asked for. */
const asBlend = (search: SearchSummary): SearchSummary => ({
  ...search,
  candidates: search.candidates.map((candidate) => ({ ...candidate, model: "blend" })),
});

type SearchSpaceFor = (prepared: PreparedData, settings: Settings) => SearchSpace | undefined;

/**
 * Runs the search, if there is one, on the training rows. Only its winner is scored on the test
 * rows.
 */
export function trainBest(
  given: Frame | string,
  options: Settings,
  searchSpaceFor: SearchSpaceFor,
): Promise<TrainResult> {
  const asked = enterCluster(options);
  const run = (data: Frame | string, runSettings: Settings) =>
    withCheckpoints(runSettings, (settings, keptFit) =>
      LargeTables.use((tables) => runSteps(data, settings, searchSpaceFor, keptFit, tables)),
    );
  if (!asked.grid && !asked.folds) return run(given, asked);
  // Ranks divide a search's trials, so each needs all the rows.
  const whole = (rows: Frame | string) =>
    rows instanceof Frame ? wholeFrame(clusterOf(asked), rows) : rows;
  const [data, test] = [whole(given), asked.test && whole(asked.test)];
  return withWholeRows(test ? { ...asked, test } : asked, (runSettings) => run(data, runSettings));
}

/** Joins the other ranks first, if the settings say so. */
export function withCluster<Result>(
  settings: Settings,
  work: () => Promise<Result>,
): Promise<Result> {
  return settings.distributed ? distributed(work) : work();
}

async function runSteps(
  data: Frame | string,
  asked: Settings,
  searchSpaceFor: SearchSpaceFor,
  keptFit: KeptFit,
  tables: LargeTables,
): Promise<TrainResult> {
  const started = performance.now();
  const { out } = asked;
  if (out && isLeader()) await checkWritable(out);
  const warnings: Warning[] = [];
  const prepared = await prepareData(data, asked, tables, warnings);
  const { features, text, training, test } = prepared;
  const given = { ...asked, text };
  const searchSpace = searchSpaceFor(prepared, asked);
  const yardstick = yardstickOf(prepared, given, searchSpace);
  const read = secondsSince(started);
  await loadAddon(given);

  const tuned = searchSpace && (await tune(searchSpace, prepared, given, yardstick, warnings));
  const settings = tuned?.winner ?? given;

  const fitStarted = performance.now();
  const model = await keptFit(settings, (fitSettings) => fitModel(prepared, fitSettings));
  const fit = secondsSince(fitStarted);
  reserveForChecks(model, training, test);
  const metric = finalMetric(yardstick, targetOf(model));

  const fitted = summariseFit(model, text);
  const scored: TrainSummary = {
    ...summariseTarget(targetOf(model)),
    model: fitted.blend ? "blend" : settings.model,
    effort: settings.effort,
    transform: settings.transform ?? null,
    device: model.device,
    rows: countRows(clusterOf(settings), model, training, test),
    features: features.map(({ name, kind }) => ({
      name,
      type: text.includes(name) ? "text" : kind,
    })),
    metric,
    ...(await judge(model, prepared, settings, metric, warnings)),
    unordered: await unorderedMetrics(targetOf(model), prepared, settings),
    search: tuned ? (fitted.blend ? asBlend(tuned.search) : tuned.search) : null,
    ...fitted,
    onnx: null,
    warnings,
    seconds: { read, fit, total: secondsSince(started) },
  };
  if (settings.effort === "best" && !fitted.blend) warnings.push(...notBlended());
  // A user who set the rounds has chosen where to stop. After balancing, the test loss may fall
  // only because the probabilities were skewed.
  if (!tuned && settings.set.maxIter === undefined && !settings.balance)
    warnings.push(...stillImproving(scored));

  const { all } = prepared;
  const kept = all
    ? await keptFit(settings, (fitSettings) =>
        fitModel({ ...prepared, training: all }, fitSettings),
      )
    : model;
  const summary = {
    ...scored,
    rows: { ...scored.rows, ...(all && { refit: clusterOf(settings).allReduceSum(all.rowCount) }) },
    seconds: { ...scored.seconds, total: secondsSince(started) },
  };
  if (!out) return { model: kept, summary, files: [] };
  const timeline = settings.time ? { time: settings.time } : undefined;
  const trained = { model, kept, summary, training, test, timeline };
  return { model: kept, ...(await writeFiles(out, trained, started, runOf(settings))) };
}

/** From a raw table to a scored model and, given `out`, its files. */
export async function train<Model extends FamilyName = "gbt">(
  data: Frame | string,
  options: TrainOptions<Model>,
): Promise<TrainResult> {
  const settings = await withInitialModel(resolveSettings(options));
  const { model, grid, folds } = settings;
  optionsFrom(grid ?? {}, settings);
  const searchSpace = { grids: [{ model, grid: grid ?? {} }], open: false };
  return withCluster(settings, async () => {
    await checkDevice(settings);
    return trainBest(data, settings, () => (grid || folds ? searchSpace : undefined));
  });
}
