import { rm } from "node:fs/promises";
import { join } from "node:path";
import { clusterOf, isLeader } from "../core/cluster/cluster.js";
import { messageOf } from "../core/errors.js";
import { Checkpoint, refuseUnusedCheckpointing } from "../core/running/checkpoint.js";
import type { Transformer } from "../core/stages/stage.js";
import { makeFolderFor, removeLeftovers } from "../core/system/files.js";
import { counted, grouped, quotePath } from "../core/wording.js";
import { partsOf } from "../evaluation/explanations/parts.js";
import { save } from "../formats/model-file.js";
import { blendText } from "../report/blend.js";
import type { Settings } from "./train-options.js";

const CHECKPOINT_FILE = "boosting.checkpoint";
/**
 * An interrupted model does not overwrite model.firesteel, which an earlier run's export and scores
 * may describe.
 */
export const INTERRUPTED_FILE = "interrupted.firesteel";

/** Runs the fit of the model that is to be kept. */
export type KeptFit = <Model extends Transformer>(
  settings: Settings,
  fit: (settings: Settings) => Promise<Model>,
) => Promise<Model>;

function describeSize(model: Transformer): string {
  const parts = partsOf(model);
  const { leaderboard } = parts[0]!.model.description;
  if (leaderboard)
    return parts.length > 1 ? `${parts.length} blends` : `a ${blendText(leaderboard)}`;
  const counts = parts.map((part) => part.model.description.rounds ?? 0);
  const [minRounds, maxRounds] = [Math.min(...counts), Math.max(...counts)];
  if (counts.length === 1) return counted(maxRounds, "round");
  const range = minRounds < maxRounds ? `${grouped(minRounds)} to ` : "";
  return `${counts.length} fits of ${range}${counted(maxRounds, "round")}`;
}

async function keep(model: Transformer, path: string, checkpoint: Checkpoint): Promise<void> {
  try {
    await makeFolderFor(path);
    await save(model, path);
  } catch (error) {
    return checkpoint.tell("failed", `the model so far was not kept: ${messageOf(error)}.`);
  }
  const advice = checkpoint.exists ? " Run the same command again to resume." : "";
  checkpoint.tell(
    "kept",
    `Kept the best model so far (${describeSize(model)}) as ${quotePath(path)}.${advice}`,
  );
}

/**
 * Gives a training run its checkpoint, and keeps the boosted model so far if it is aborted. For
 * that the fit is only cut short, so that its pipeline and wrappers are completed as usual.
 */
export async function withCheckpoints<Result>(
  asked: Settings,
  work: (settings: Settings, keptFit: KeptFit) => Promise<Result>,
): Promise<Result> {
  const { out, signal, checkpoint: given } = asked;
  const unkept = { ...asked, checkpoint: undefined, checkpointEvery: undefined };
  if (!isLeader()) return work(unkept, (fitSettings, fit) => fit(fitSettings));
  if (!out) {
    if (!given) refuseUnusedCheckpointing(asked, "out or checkpoint");
    return Checkpoint.around(asked, (settings) =>
      work(settings, (fitSettings, fit) => fit(fitSettings)),
    );
  }
  const checkpoint =
    given instanceof Checkpoint
      ? given
      : new Checkpoint(given ?? join(out, CHECKPOINT_FILE), asked, !given);
  const interrupted = join(out, INTERRUPTED_FILE);
  const { isShared } = clusterOf(asked);
  const failing = new AbortController();
  let isFitting = false;
  let model: Transformer | undefined;
  const keptFit: KeptFit = async (settings, fit) => {
    signal?.throwIfAborted();
    isFitting = true;
    const fitted = await fit({ ...settings, signal: failing.signal });
    isFitting = false;
    if (checkpoint.hasRounds()) model = fitted;
    signal?.throwIfAborted();
    return fitted;
  };
  const onAbort = () => {
    // The other ranks would go on without one that was cut short.
    if (!checkpoint.hasRounds() || isShared) return failing.abort(signal?.reason);
    if (isFitting) checkpoint.cutShort.abort();
    checkpoint.tell("keeping", "Keeping the best model so far.");
  };

  await removeLeftovers(out);
  signal?.addEventListener("abort", onAbort);
  try {
    const result = await work({ ...asked, checkpoint }, keptFit);
    await checkpoint.remove();
    await rm(interrupted, { force: true }).catch(() => undefined);
    return result;
  } catch (error) {
    if (signal?.aborted && model) await keep(model, interrupted, checkpoint);
    throw signal?.aborted ? signal.reason : error;
  } finally {
    signal?.removeEventListener("abort", onAbort);
  }
}
