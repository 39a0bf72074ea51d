import { Frame } from "../../core/frames/frame.js";
import { rowsWhere } from "../../core/frames/partition.js";
import type { RunOptions } from "../../core/running/run.js";
import { paced } from "../../core/running/steps.js";
import { isLargerBetter } from "../../core/scores/metric-names.js";
import type { Transformer } from "../../core/stages/stage.js";
import { sum } from "../../core/statistics.js";
import { metricFor } from "../../core/tasks/tasks.js";
import type { Warning } from "../../core/warning.js";
import { freeName } from "../../core/wording.js";
import { streamedPart } from "../../data/streamed/batches.js";
import { standIn } from "../../data/streamed/loading.js";
import { rowHashes } from "../../data/streamed/row-hashes.js";
import { intervalsOf } from "../intervals.js";
import { labelledPredictions, targetOf } from "../predictions.js";
import { scorePredictions } from "../scores.js";
import { chanceOfCopy, markCopies } from "./copies.js";
import { shortScore } from "./scored.js";

const SAMPLE_ROWS = 5000;
const MIN_SHARE = 0.01;
const MIN_COPIES = 3;
/** In a table of a few small categories, rows repeat by chance. Copies must far outnumber those. */
const CHANCE_FACTOR = 10;
/** The share by which the error must grow without the copies, for a user to care. */
const MIN_ERROR_GROWTH = 0.05;
/**
 * An error that grows by this share is serious. Rows that are alike by nature, such as two hires of
 * one day, seldom cause as much.
 */
const MIN_GRAVE_GROWTH = 0.2;
/** Fewer other rows than this give no score to compare with. */
const MIN_OTHER_ROWS = 20;

const REMEDY =
  "Drop duplicates, keep related rows together with a group, and up-sample only within the pipeline.";

/** The frame with one column of hashes in place of the named ones. It comes first, as it varies most. */
async function withHashes(frame: Frame, names: readonly string[], run: RunOptions): Promise<Frame> {
  if (names.length === 0) return frame;
  const values = new Float64Array(await rowHashes(frame.select(...names), run));
  const others = frame.drop(...names).columnNames;
  return Frame.of([
    [names[0]!, { kind: "number", values }],
    ...others.map((name) => [name, frame.column(name)] as const),
  ]);
}

/** The share of the test rows that are copies, or 0 if they are too few to matter. */
async function shareOfCopies(training: Frame, test: Frame, run: RunOptions): Promise<number> {
  const sample = test.rowCount > SAMPLE_ROWS ? test.sample({ count: SAMPLE_ROWS }) : test;
  const copies = sum(await paced(markCopies(training, sample), run));
  const share = copies / sample.rowCount;
  return share < MIN_SHARE || copies < MIN_COPIES ? 0 : share;
}

/**
 * Describes how duplicated rows change the score, if they inflate it. `isCopy` has a flag for each
 * prediction.
 */
async function effectOfCopies(
  model: Transformer,
  predictions: Frame,
  isCopy: ArrayLike<number>,
  run: RunOptions,
): Promise<{ clause: string; isMild?: boolean } | undefined> {
  const target = targetOf(model);
  const metric = metricFor(target);
  const others = predictions.take(rowsWhere(isCopy.length, (row) => isCopy[row] === 0));
  const share = 1 - others.rowCount / predictions.rowCount;
  const unknown = { clause: "and the others are too few to show what the score is without them" };
  if (others.rowCount < MIN_OTHER_ROWS) return share >= 0.5 ? unknown : undefined;
  const all = await scorePredictions(target, predictions, {}, run);
  const rest = await scorePredictions(target, others, {}, run);
  // After up-sampling, a whole class may be copies.
  const isClassLost = all.perClass?.some(
    ({ support }, at) => support >= MIN_OTHER_ROWS && rest.perClass![at]!.support < support / 10,
  );
  if (isClassLost) return unknown;

  const [withCopies, without] = [all.metrics[metric]!, rest.metrics[metric]!];
  const errorOf = (score: number) => (isLargerBetter(metric) ? 1 - score : score);
  const growth = errorOf(without) - errorOf(withCopies);
  if (!(growth > MIN_ERROR_GROWTH * errorOf(withCopies))) return undefined;
  // Leaving out as many rows at random would also move the score, 19 times in 20 by less than this.
  const [low, high] = (await intervalsOf(target, predictions, all, {}, run))[metric]!;
  if (growth <= ((high - low) / 2) * Math.sqrt(share / (1 - share))) return undefined;
  return {
    clause: `which flatters the scores: ${metric} is ${shortScore(withCopies)} with them, and ${shortScore(without)} without`,
    isMild: growth < MIN_GRAVE_GROWTH * errorOf(withCopies),
  };
}

/**
 * Warns if test rows that repeat the `features` of training rows inflate the model's score. The
 * model is requested only if there are such rows. `what` names the test rows in the message.
 */
export async function overlapWarnings(
  modelOf: () => Promise<Transformer>,
  { training, test }: { readonly training: Frame; readonly test: Frame },
  features: readonly string[],
  what: string,
  run: RunOptions,
): Promise<Warning[]> {
  const inputs = training.select(...features);
  const { columnNames: streamed = [] } = streamedPart(inputs) ?? {};
  const learnt = await withHashes(inputs, streamed, run);
  const tested = await withHashes(test.select(...features), streamed, run);
  const share = await shareOfCopies(learnt, tested, run);
  if (share === 0) return [];
  const chance = await paced(chanceOfCopy(await standIn(inputs, run), inputs.rowCount), run);
  if (!(share > CHANCE_FACTOR * chance)) return [];
  const marks = await paced(markCopies(learnt, tested), run);
  const model = await modelOf();
  // As a column, the marks stay with their rows if a stage drops some.
  const markCol = freeName("copy", [...test.columnNames, ...model.outputs.map(({ name }) => name)]);
  const predictions = await labelledPredictions(model, test.withColumn(markCol, marks), run, [
    markCol,
  ]);
  const effect = await effectOfCopies(model, predictions, predictions.numbers(markCol), run);
  if (!effect) return [];
  const percent = Math.round((100 * sum(marks)) / marks.length);
  const message = `${percent}% of ${what} are copies of training rows, ${effect.clause}. ${REMEDY}`;
  return [
    { code: "train-test-overlap", column: null, message, ...(effect.isMild && { isMild: true }) },
  ];
}
