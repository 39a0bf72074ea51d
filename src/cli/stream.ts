import { pipeline } from "node:stream/promises";
import type { Command } from "commander";
import { OptionError } from "../core/errors.js";
import { defaulted, type Given, number, resolveOptions } from "../core/options.js";
import { warning } from "../core/warning.js";
import { counted, grouped } from "../core/wording.js";
import { scoreStream, scoreStreamOptions } from "../serve/score-stream.js";
import { chunksFrom, chunksOf, connectOptions } from "../serve/sources.js";
import type { Context } from "./context.js";
import { addFlags, SCORING_MODEL } from "./flags.js";
import { loadModel } from "./load-model.js";
import { printWarnings, stdout } from "./output.js";

/** After a signal, how long the reader of our output has to take the last predictions. */
const DRAIN_MILLISECONDS = 30_000;

export const streamOptions = {
  ...scoreStreamOptions,
  ...connectOptions,
  scoresEvery: defaulted(
    number({ min: 0.01, max: 86_400 }),
    10,
    "The seconds between running scores on standard error, when rows carry the label.",
  ),
};

async function streamCommand(
  modelPath: string,
  flags: Given<typeof streamOptions>,
  { run: { signal }, drainOnSignal }: Context,
): Promise<void> {
  const settings = resolveOptions("stream", streamOptions, flags);
  const { connect, retries, once, scoresEvery, ...options } = settings;
  if (!connect && (once || retries !== undefined)) {
    const name = once ? "once" : "retries";
    throw new OptionError(name, `--${name} has no effect without --connect`);
  }
  const scoring = scoreStream(await loadModel(modelPath), options);
  drainOnSignal({ milliseconds: DRAIN_MILLISECONDS, isSuccess: false });

  let printed = "";
  const printScores = () => {
    const { scores } = scoring;
    const line = scores ? `${JSON.stringify(scores)}\n` : "";
    if (line !== printed) process.stderr.write(line);
    printed = line;
  };
  // A source that fails only ends the input, so that the lines it did send still get predictions.
  let failure: { error: unknown } | undefined;
  async function* input() {
    const onRetry = (message: string) => printWarnings(warning("reconnecting", message));
    try {
      yield* connect
        ? chunksFrom(connect, settings, onRetry, signal)
        : chunksOf(process.stdin, signal);
    } catch (error) {
      failure = { error };
    }
  }
  const timer = setInterval(printScores, 1000 * scoresEvery).unref();
  try {
    await pipeline(input, scoring, stdout, { end: false });
  } finally {
    clearInterval(timer);
  }
  printScores();
  const { answered, failed } = scoring;
  if (failed > 0) {
    const share = `${grouped(failed)} of ${counted(answered + failed, "line")}`;
    printWarnings(warning("lines-failed", `${share} got an error record instead of a prediction.`));
  }
  if (failure) throw failure.error;
}

export function declareStream(command: Command, context: Context): void {
  addFlags(command.argument("<model>", SCORING_MODEL), streamOptions, {
    keep: "field",
    reasons: "count",
    batchRows: "count",
    lineLimit: "bytes",
    scoresEvery: "seconds",
    threads: "count",
    connect: "host:port",
    retries: "count",
  })
    .option("--once", streamOptions.once.summary)
    .action((model, flags) => streamCommand(model, flags, context));
}
