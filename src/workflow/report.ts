import { clusterOf, enterCluster, isLeader } from "../core/cluster/cluster.js";
import { checkFrame, Frame } from "../core/frames/frame.js";
import {
  columnName,
  type Given,
  optional,
  required,
  resolveOptions,
  satisfying,
} from "../core/options.js";
import { runOf, runOptions } from "../core/running/run.js";
import { labelInputs, PipelineModel } from "../core/stages/pipeline.js";
import { checkModel, type Transformer } from "../core/stages/stage.js";
import { metricFor } from "../core/tasks/tasks.js";
import { lastPart, partsOf } from "../evaluation/explanations/parts.js";
import { targetOf } from "../evaluation/predictions.js";
import type { TrainSummary } from "../report/summary.js";
import { TunedModel } from "../selection/tuned-model.js";
import { judge } from "./judge.js";
import { checkWritable, secondsSince, writeFiles } from "./output-files.js";
import { countRows } from "./row-counts.js";
import { summariseFit, summariseTarget } from "./summary.js";
import type { TrainResult } from "./train.js";
import { trainOptions } from "./train-options.js";

const frame = satisfying<Frame>("a Frame", (value) => value instanceof Frame);

export const reportOptions = {
  training: required(frame, "The rows that the model was fitted on."),
  test: optional(frame, "Rows to score it on."),
  out: trainOptions.out,
  group: optional(
    columnName,
    "Rows that share a value of this column are not independent, and intervals allow for that.",
  ),
  by: trainOptions.by,
  weight: optional(
    columnName,
    "Also scores the test rows with each counting by this column. The verdict then goes by those scores.",
  ),
  time: optional(columnName, "A date or number, over which the report draws the columns."),
  metric: optional(
    trainOptions.metric.type,
    "What the verdict goes by; by default, as in `train`.",
  ),
  ...runOptions,
};

export type ReportOptions = Given<typeof reportOptions>;

function searchIn(model: Transformer): TunedModel | undefined {
  if (model instanceof TunedModel) return model;
  return model.innerModels.length > 0 ? undefined : model.children.map(searchIn).findLast(Boolean);
}

/** The raw columns that are cut into words, as they are or after being joined. */
function textColumns(model: Transformer): Set<string> {
  const names = new Set<string>();
  for (const { inputs, outputs } of model.steps.toReversed())
    if (outputs.some(({ name, kind }) => kind === "tokens" || names.has(name)))
      for (const { name } of inputs) names.add(name);
  return names;
}

/** What `train` does after its fit, for a model of your own: scores, checks and, given `out`, the files. */
export async function report(model: Transformer, options: ReportOptions): Promise<TrainResult> {
  checkModel("report", model);
  return reportOn(model instanceof PipelineModel ? model : new PipelineModel([model]), options);
}

async function reportOn(model: PipelineModel, options: ReportOptions): Promise<TrainResult> {
  const started = performance.now();
  const target = targetOf(model);
  const settings = enterCluster(resolveOptions("report", reportOptions, options));
  const { out, group, time, weight } = settings;
  const metric = metricFor(target, settings.metric);
  const [label] = labelInputs(model);
  const needed = [...model.inputs, ...labelInputs(model)].map(({ name }) => name);
  const chosen = (rows: Frame, ...more: (string | undefined)[]) =>
    checkFrame("report", rows).select(...needed, ...more.filter((name) => name !== undefined));
  const training = chosen(
    settings.training,
    time,
    time && group,
    weight && settings.training.has(weight) ? weight : undefined,
  );
  const test = settings.test && chosen(settings.test, group, settings.by, weight);
  if (out && isLeader()) await checkWritable(out);

  const learner = partsOf(model)[0]!.model;
  const tuned = searchIn(model);
  const text = textColumns(model);
  const fitted = summariseFit(model, [...text]);
  const family = learner.description.family ?? learner.type;
  // The winner's own checks are made again below.
  const warnings = (tuned?.warnings ?? []).filter(
    ({ code }) => code !== "label-leak" && code !== "not-converged",
  );
  const summary: TrainSummary = {
    ...summariseTarget(target),
    ...(label && { label: label.name }),
    model: family,
    transform: lastPart(model).model.description.transform ?? null,
    device: model.device,
    rows: countRows(clusterOf(settings), model, training, test),
    features: model.inputs.map(({ name, kind }) => ({
      name,
      type: text.has(name) ? "text" : kind,
    })),
    metric,
    ...(await judge(model, { training, test }, settings, metric, warnings)),
    unordered: null,
    search: tuned?.summarise(family) ?? null,
    ...fitted,
    onnx: null,
    warnings,
    seconds: { read: null, fit: null, total: secondsSince(started) },
  };
  if (!out) return { model, summary, files: [] };
  const trained = { model, summary, training, test, timeline: time ? { time, group } : undefined };
  return { model, ...(await writeFiles(out, trained, started, runOf(settings))) };
}
