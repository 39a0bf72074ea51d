import { Command } from "commander";
import { withoutPasswordsOf } from "../core/passwords.js";
import { VERSION } from "../core/version.js";
import type { Context } from "./context.js";
import { stdout } from "./output.js";

/** Gives a command its arguments, flags and action. */
type Declare = (command: Command, context: Context) => void;

/** A command's flags come from its options' declarations, which bring most of the library with them. */
const COMMANDS: Record<string, { summary: string; takesPlugins?: true; load(): Promise<Declare> }> =
  {
    describe: {
      summary: "Summarise each column, and list the most correlated pairs.",
      load: async () => (await import("./describe.js")).declareDescribe,
    },
    train: {
      takesPlugins: true,
      summary: "Train a model, score it on held-out rows and export it.",
      load: async () => (await import("./train.js")).declareTrain,
    },
    compare: {
      takesPlugins: true,
      summary: "Tune several families, rank them, and keep the best.",
      load: async () => (await import("./train.js")).declareCompare,
    },
    benchmark: {
      summary: "Score and time each effort beside the libraries in your Python, on the same rows.",
      load: async () => (await import("./benchmark.js")).declareBenchmark,
    },
    predict: {
      takesPlugins: true,
      summary: "Write predictions as CSV.",
      load: async () => (await import("./predict.js")).declarePredict,
    },
    evaluate: {
      takesPlugins: true,
      summary: "Score a model on labelled rows, beside a baseline.",
      load: async () => (await import("./evaluate.js")).declareEvaluate,
    },
    stream: {
      takesPlugins: true,
      summary: "Predict JSON lines as they arrive.",
      load: async () => (await import("./stream.js")).declareStream,
    },
    serve: {
      takesPlugins: true,
      summary: "Serve predictions over HTTP.",
      load: async () => (await import("./serve.js")).declareServe,
    },
    explain: {
      takesPlugins: true,
      summary: "Show importances, the partial dependence on a column, or a tree.",
      load: async () => (await import("./explain.js")).declareExplain,
    },
    export: {
      takesPlugins: true,
      summary: "Write a model as an ONNX file, or its boosted trees in LightGBM's format.",
      load: async () => (await import("./convert.js")).declareExport,
    },
    import: {
      summary: "Read a model that Spark ML, LightGBM or XGBoost saved.",
      load: async () => (await import("./convert.js")).declareImport,
    },
    graph: {
      summary: "Measure a graph's nodes; cut it, query it, export it or draw it.",
      load: async () => (await import("./graph.js")).declareGraph,
    },
    doctor: {
      summary: "Show what this machine can run, and check each back end against the CPU.",
      load: async () => (await import("./doctor.js")).declareDoctor,
    },
    build: {
      summary: "Build an optional addon.",
      load: async () => (await import("./doctor.js")).declareBuild,
    },
  };

/** Only the commands that are wanted are loaded. The others can just be listed. */
export async function buildProgram(
  context: Context,
  isWanted: (name: string) => boolean,
  args: readonly string[] = [],
): Promise<Command> {
  const program = new Command("firesteel")
    .description("Trains models on tables and text, and exports them to ONNX.")
    .version(VERSION)
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .configureOutput({
      writeOut: (text) => stdout.write(text),
      outputError: (text, write) =>
        write(`${withoutPasswordsOf(args, text).trim().replace(/\n/g, " ")}\n`),
    })
    .exitOverride();
  for (const [name, { summary, takesPlugins, load }] of Object.entries(COMMANDS)) {
    const command = program.command(name).description(summary);
    if (!isWanted(name)) continue;
    (await load())(command, context);
    if (takesPlugins) (await import("./plugins.js")).addPluginFlag(command);
  }
  return program;
}
