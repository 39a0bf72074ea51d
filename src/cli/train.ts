import type { Command } from "commander";
import { launchedRanks } from "../compute/mpi.js";
import { OptionError } from "../core/errors.js";
import { warning } from "../core/warning.js";
import { quote } from "../core/wording.js";
import { compare, compareOptions } from "../workflow/compare.js";
import type { FamilyName } from "../workflow/families.js";
import { resultLines } from "../workflow/show/result.js";
import type { TrainResult } from "../workflow/train.js";
import { train } from "../workflow/train.js";
import type { TrainOptions } from "../workflow/train-options.js";
import { trainOptions } from "../workflow/train-options.js";
import { printCheckpointEvent } from "./checkpoint-notices.js";
import { type Context, withThreads } from "./context.js";
import { addFlags, addReadingFlags, append, DATA, flagFor } from "./flags.js";
import { addOptionalValueFlag } from "./optional-value.js";
import { printJson, printLines, printWarnings } from "./output.js";

const TRAINING_FLAGS = {
  task: "task",
  transform: "kind",
  test: "file",
  holdout: "share",
  group: "column",
  event: "column",
  horizon: "times",
  offset: "column",
  init: "model",
  time: "column",
  by: "column",
  drop: "column",
  include: "column",
  categorical: "column",
  numeric: "column",
  text: "column",
  positive: "value",
  threshold: "value",
  interval: "level",
  weight: "column",
  balance: "way",
  folds: "count",
  repeats: "count",
  metric: "name",
  candidates: "count",
  halving: "factor",
  budget: "seconds",
  seed: "number",
  device: "device",
  checkpointEvery: "seconds",
};

function parsePairs(flag: string, example: string, pairs: readonly string[]): [string, string][] {
  return pairs.map((pair) => {
    const equals = pair.indexOf("=");
    if (equals > 0) return [pair.slice(0, equals), pair.slice(equals + 1)];
    throw new OptionError(flag, `--${flag} takes ${example}, not ${quote(pair)}`);
  });
}

/** A value that is itself a list stands in square brackets. */
function parseGrid(pairs: readonly string[]): Record<string, string[]> {
  const grid = new Map<string, string[]>();
  for (const [name, text] of parsePairs("grid", "OPTION=A,B, such as maxDepth=4,8", pairs)) {
    const values = text
      .split(/,(?![^[]*\])/)
      .map((value) => value.trim().replace(/^\[(.*)\]$/, "$1"));
    grid.set(name, [...new Set([...(grid.get(name) ?? []), ...values])]);
  }
  return Object.fromEntries(grid);
}

interface TrainFlags extends Omit<TrainOptions, "set" | "grid"> {
  readonly json?: boolean;
  readonly set?: string[];
  readonly grid?: string[];
}

/** For `train` and `compare`. */
async function trainCommand(
  work: (data: string, options: TrainOptions) => Promise<TrainResult>,
  data: string,
  { json, set = [], grid, ...flags }: TrainFlags,
  context: Context,
): Promise<void> {
  if (!flags.distributed && launchedRanks() > 1) {
    const message = `This is one of ${launchedRanks()} ranks, but without --distributed each trains alone on all the rows.`;
    printWarnings(warning("not-distributed", message));
  }
  const result = await work(data, {
    ...flags,
    set: Object.fromEntries(parsePairs("set", "OPTION=VALUE, such as maxIter=200", set)),
    ...(grid && { grid: parseGrid(grid) }),
    ...context.run,
    onCheckpoint: (event) => printCheckpointEvent(event, context),
  });
  context.clearProgress();
  // In a cluster, only the rank that wrote the files prints the summary.
  if (result.files.length === 0) return;
  printWarnings(result.summary.warnings);
  if (json) printJson(result.summary);
  else {
    const isTaskInferred = !flags.task && !flags.transform;
    const isEffortInferred = work !== compare && !flags.effort;
    printLines(resultLines(result, { isTaskInferred, isEffortInferred }));
  }
}

function declareTraining(
  command: Command,
  context: Context,
  work: (data: string, options: TrainOptions) => Promise<TrainResult>,
  specs: typeof compareOptions | typeof trainOptions,
): Command {
  addFlags(command.argument("<data>", DATA), trainOptions, { label: "column" })
    .requiredOption("--out <folder>", trainOptions.out.summary)
    .option("--set <option=value>", `${specs.set.summary} Repeatable.`, append);
  addFlags(command, trainOptions, TRAINING_FLAGS);
  return addReadingFlags(
    addOptionalValueFlag(command, "calibrate", "method", trainOptions.calibrate),
  )
    .option("--refit", trainOptions.refit.summary)
    .option("--distributed", trainOptions.distributed.summary)
    .option("--json", "Print the content of metrics.json instead of the report.")
    .action((data, { threads, ...flags }) =>
      trainCommand(work, data, flags, withThreads(context, threads)),
    );
}

export function declareTrain(command: Command, context: Context): void {
  declareTraining(command, context, train<FamilyName>, trainOptions)
    .addOption(flagFor("effort", "level", trainOptions.effort))
    .addOption(flagFor("model", "family", trainOptions.model))
    .option("--streaming", trainOptions.streaming.summary)
    .option("--no-streaming", "Holds the whole table in memory, however large it is.")
    .option("--grid <option=a,b>", `${trainOptions.grid.summary} Repeatable.`, append);
}

export function declareCompare(command: Command, context: Context): void {
  declareTraining(command, context, compare, compareOptions).addOption(
    flagFor("models", "families", compareOptions.models),
  );
}
