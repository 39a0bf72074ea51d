import { constants } from "node:fs";
import { access, stat } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { alone, clusterOf, isLeader } from "../core/cluster/cluster.js";
import { overview } from "../core/cluster/pooled-frames.js";
import { codeOf, FileError } from "../core/errors.js";
import type { Frame } from "../core/frames/frame.js";
import { announce, type RunOptions } from "../core/running/run.js";
import type { PipelineModel } from "../core/stages/pipeline.js";
import { fileError, makeFolderFor, writeTogether } from "../core/system/files.js";
import { warning } from "../core/warning.js";
import { quotePath } from "../core/wording.js";
import { standIn } from "../data/streamed/loading.js";
import { encodeModel } from "../formats/model-file.js";
import { encodeOnnx } from "../formats/onnx/export.js";
import { type OnnxCheck, verifyOnnx } from "../formats/onnx/verify.js";
import { type TrainingRun, trainingReport } from "../report/report.js";
import type { TrainSummary } from "../report/summary.js";

const VERIFIED_ROWS = 5000;

interface Trained extends TrainingRun {
  readonly model: PipelineModel;
  /** The model to save and export, if it is not the one that was scored. */
  readonly kept?: PipelineModel;
}

/** Checks the output folder in advance, so that a long fit does not end in a failure to save it. */
export async function checkWritable(folder: string, nearest = resolve(folder)): Promise<void> {
  try {
    if ((await stat(nearest)).isDirectory()) return await access(nearest, constants.W_OK);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return checkWritable(folder, dirname(nearest));
    throw fileError("write to", folder, error);
  }
  throw new FileError(
    folder,
    `cannot write to ${quotePath(folder)}: it is a file, and a folder is needed`,
  );
}

/** Exports the model, and checks the export on rows from all over the frame. */
async function checkedExport(
  model: PipelineModel,
  rows: Frame,
  run: RunOptions,
): Promise<{ file: Uint8Array; check: OnnxCheck | undefined }> {
  announce(run, "export");
  const file = await encodeOnnx(model, run);
  const frame = await standIn(rows, run);
  const length = Math.min(VERIFIED_ROWS, frame.rowCount);
  const sample = frame.take(
    Array.from({ length }, (_, index) => Math.floor((index * frame.rowCount) / length)),
  );
  return { file, check: await verifyOnnx(file, model, sample, run) };
}

/** Returns the paths, and the summary with the export's check and the time since `started`. */
export async function writeFiles(
  out: string,
  trained: Trained,
  started: number,
  run: RunOptions,
): Promise<{ summary: TrainSummary; files: readonly string[] }> {
  const rows = {
    training: overview(clusterOf(run), trained.training),
    test: trained.test && overview(clusterOf(run), trained.test),
  };
  if (!isLeader()) return { summary: trained.summary, files: [] };
  return alone(run, (localRun) => writeAll(out, { ...trained, ...rows }, started, localRun));
}

async function writeAll(
  out: string,
  trained: Trained,
  started: number,
  run: RunOptions,
): Promise<{ summary: TrainSummary; files: readonly string[] }> {
  const {
    model,
    kept = model,
    training,
    test,
    summary: { warnings, seconds },
  } = trained;
  const [outcome] = await Promise.allSettled([checkedExport(kept, test ?? training, run)]);
  run.signal?.throwIfAborted();
  const exported = outcome.status === "fulfilled" ? outcome.value : undefined;
  const unchecked =
    exported && !exported.check
      ? warning(
          "onnx-not-checked",
          "model.onnx was not checked against the engine, as onnxruntime-node is not installed.",
        )
      : [];
  const files = [
    join(out, "model.firesteel"),
    join(out, "model.onnx"),
    join(out, "metrics.json"),
    join(out, "report.html"),
  ] as const;
  const summarise = () => ({
    ...trained.summary,
    onnx: exported?.check ?? null,
    warnings: [...warnings, ...unchecked],
    seconds: { ...seconds, total: secondsSince(started) },
  });
  const [page] = await Promise.allSettled([
    trainingReport({ ...trained, summary: summarise() }, run),
  ]);
  run.signal?.throwIfAborted();
  const summary = summarise();
  await makeFolderFor(files[0]);
  // If the export or the report fails, the model is still saved, and no file of an earlier run may
  // be mistaken for part of this one.
  await writeTogether([
    [files[0], encodeModel(kept)],
    [files[1], exported?.file],
    [files[2], `${JSON.stringify(summary, null, 2)}\n`],
    [files[3], page.status === "fulfilled" ? page.value : undefined],
  ]);
  for (const step of [outcome, page]) if (step.status === "rejected") throw step.reason;
  return { summary, files };
}

export function secondsSince(time: number): number {
  return Math.round(performance.now() - time) / 1000;
}
