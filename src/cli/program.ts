import { Argument, Command, Option } from "commander";
import type { OptionSpec, OptionSpecs } from "../core/options.js";
import { runOptions } from "../core/run.js";
import { showOptions } from "../core/tables/show.js";
import { VERSION } from "../core/version.js";
import { sourceOptions } from "../data/source-options.js";
import { evaluateOptions } from "../evaluation/evaluate.js";
import { byOption } from "../evaluation/explanations/parts.js";
import { permutationOptions } from "../evaluation/explanations/permutation-importance.js";
import { treeTextOptions } from "../evaluation/explanations/tree-outline.js";
import { importOptions } from "../formats/import/options.js";
import {
  layoutOptions,
  MEASURES,
  measureOptions,
  readGraphOptions,
  subgraphOptions,
  writeGraphOptions,
} from "../graph/options.js";
import { serverOptions } from "../serve/server-options.js";
import { compare, compareOptions } from "../workflow/compare.js";
import { train } from "../workflow/train.js";
import { trainOptions } from "../workflow/train-options.js";
import { type Context, evaluateCommand, trainCommand } from "./commands.js";
import { exportCommand, importCommand } from "./convert.js";
import { describeCommand } from "./describe.js";
import { buildCommand, doctorCommand } from "./doctor.js";
import { explainCommand } from "./explain.js";
import { graphCommand } from "./graph.js";
import { predictCommand } from "./predict.js";
import { serveCommand } from "./serve.js";
import { streamCommand, streamOptions } from "./stream.js";

const collect = (value: string, earlier: string[] = []) => [...new Set([...earlier, value])];

const append = (value: string, earlier: string[] = []) => [...earlier, value];

/** A flag for a declared option, which gives it its help and its parsing. */
function flagFor(
  name: string,
  placeholder: string,
  { type, summary, presence, default: fallback }: OptionSpec,
): Option {
  const repeats = Array.isArray(fallback);
  const note = repeats ? " Repeatable." : fallback === undefined ? "" : ` Default: ${fallback}.`;
  const spelling = name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
  return new Option(`--${spelling} <${placeholder}>`, summary + note)
    .argParser<unknown>(
      repeats ? (value, earlier) => collect(value, earlier as string[]) : type.parse,
    )
    .makeOptionMandatory(presence === "required");
}

function addFlags<Specs extends OptionSpecs>(
  command: Command,
  specs: Specs,
  placeholders: { [Name in keyof Specs]?: string },
): Command {
  for (const [name, placeholder] of Object.entries(placeholders))
    command.addOption(flagFor(name, String(placeholder), specs[name]!));
  return command;
}

function addReadingFlags(command: Command): Command {
  return addLayoutFlags(addFlags(command, sourceOptions, { sql: "query" }));
}

function addLayoutFlags(command: Command): Command {
  addFlags(command, sourceOptions, {
    format: "name",
    sheet: "name",
    encoding: "name",
    skip: "lines",
    delimiter: "character",
    quoteEscape: "character",
    decimal: "mark",
    dateOrder: "order",
    missing: "words",
  })
    .option("--all-rows", sourceOptions.allRows.summary)
    .option("--header", "The first line names the columns. By default, detected.")
    .option("--no-header", "The first line is data; columns are named c0, c1, and so on.");
  return addFlags(command, runOptions, { threads: "count" });
}

const TRAINING_FLAGS = {
  task: "task",
  transform: "kind",
  test: "file",
  holdout: "share",
  group: "column",
  time: "column",
  by: "column",
  drop: "column",
  include: "column",
  categorical: "column",
  numeric: "column",
  text: "column",
  positive: "value",
  threshold: "value",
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

const MODEL = "A .firesteel file, or the folder that holds it.";
const SCORING_MODEL = `${MODEL} One of our .onnx files will do too.`;
const DATA =
  "A CSV, JSON, Parquet, LibSVM or .xlsx file, plain or gzipped; a folder or pattern of parts; or - for standard input.";

export function buildProgram(base: Context): Command {
  const withThreads = (threads: number | undefined): Context => ({
    ...base,
    run: { ...base.run, threads },
  });
  const program = new Command("firesteel")
    .description("Trains models on tables and text, and exports them to ONNX.")
    .version(VERSION)
    .configureOutput({
      outputError: (text, write) => write(`${text.trim().replace(/\n/g, " ")}\n`),
    })
    .exitOverride();

  const describe = program
    .command("describe")
    .description("Summarise each column, and list the most correlated pairs.")
    .argument("<data>", DATA);
  addReadingFlags(describe)
    .option("--out <file>", "Write the report, with charts, to an .html file instead.")
    .option("--label <column>", "With --out: colour the charts by this column.")
    .option("--json", "Print one JSON object instead of the report.")
    .action((data, { threads, ...flags }) => describeCommand(data, flags, withThreads(threads)));

  const training = (
    name: string,
    description: string,
    work: typeof train,
    specs: typeof compareOptions | typeof trainOptions,
  ) => {
    const command = program.command(name).description(description).argument("<data>", DATA);
    addFlags(command, trainOptions, { label: "column" })
      .requiredOption("--out <folder>", trainOptions.out.summary)
      .option("--set <option=value>", `${specs.set.summary} Repeatable.`, append);
    return addReadingFlags(addFlags(command, trainOptions, TRAINING_FLAGS))
      .option("--distributed", trainOptions.distributed.summary)
      .option("--json", "Print the content of metrics.json instead of the report.")
      .action((data, { threads, ...flags }) =>
        trainCommand(work, data, flags, withThreads(threads)),
      );
  };
  training("train", "Train a model, score it on held-out rows and export it.", train, trainOptions)
    .addOption(flagFor("model", "family", trainOptions.model))
    .option("--grid <option=a,b>", `${trainOptions.grid.summary} Repeatable.`, append);
  training(
    "compare",
    "Tune several families, rank them, and keep the best.",
    compare,
    compareOptions,
  ).addOption(flagFor("models", "families", compareOptions.models));

  const scoring = (name: string, description: string, model = MODEL) =>
    addReadingFlags(
      program
        .command(name)
        .description(description)
        .argument("<model>", model)
        .argument("<data>", DATA),
    );
  scoring("predict", "Write predictions as CSV.", SCORING_MODEL)
    .option("--keep <column>", "Copy a column of the data to the output. Repeatable.", collect)
    .option("--out <file>", "Write to a file instead of standard output.")
    .option("--explain", "For trees: add the raw score, its base, and each column's SHAP value.")
    .addOption(flagFor("by", "column|feature", byOption))
    .action((model, data, { threads, ...flags }) =>
      predictCommand(model, data, flags, withThreads(threads)),
    );
  scoring("evaluate", "Score a model on labelled rows, beside a baseline.")
    .option("--by <column>", evaluateOptions.by.summary)
    .option("--json", "Print one JSON object instead of a table.")
    .action((model, data, { threads, ...flags }) =>
      evaluateCommand(model, data, flags, withThreads(threads)),
    );

  const live = (name: string, description: string) =>
    program.command(name).description(description).argument("<model>", SCORING_MODEL);
  addFlags(live("stream", "Answer JSON lines as they arrive."), streamOptions, {
    keep: "field",
    batchRows: "count",
    lineLimit: "bytes",
    scoresEvery: "seconds",
    threads: "count",
    connect: "host:port",
    retries: "count",
  })
    .option("--once", streamOptions.once.summary)
    .action((model, flags) => streamCommand(model, flags, base));
  addFlags(live("serve", "Answer rows over HTTP."), serverOptions, {
    host: "address",
    port: "number",
    token: "token",
    tokenFile: "file",
    bodyLimit: "bytes",
    rowLimit: "count",
    timeout: "seconds",
  })
    .addOption(flagFor("threads", "count", runOptions.threads))
    .action((model, flags) => serveCommand(model, flags, base));

  const explain = program
    .command("explain")
    .description("Show importances, the partial dependence on a column, or a tree.")
    .argument("<model>", MODEL)
    .argument("[data]", "Rows for permutation importance, which needs labels, or for --dependence.")
    .addOption(flagFor("by", "column|feature", byOption))
    .option(
      "--metric <name>",
      `${permutationOptions.metric.summary} By default, areaUnderROC, accuracy, mae or rmse.`,
    )
    .addOption(flagFor("repeats", "count", permutationOptions.repeats))
    .option(
      "--dependence <column>",
      "Show the mean answer with this column set to each of its values.",
    )
    .option(
      "--tree <number>",
      "Print this tree as rules, counted from 0.",
      treeTextOptions.tree.type.parse,
    )
    .addOption(flagFor("depth", "count", treeTextOptions.maxDepth))
    .option("--graphviz", "Print the tree in Graphviz's DOT language instead.");
  addReadingFlags(explain)
    .option("--json", "Print one JSON object instead of tables.")
    .action((model, data, { threads, ...flags }) =>
      explainCommand(model, data, flags, withThreads(threads)),
    );

  program
    .command("export")
    .description("Write a model as an ONNX file, or its boosted trees in LightGBM's format.")
    .argument("<model>", MODEL)
    .requiredOption("--out <file>", "The .onnx file to write, or the .txt file for LightGBM.")
    .action(exportCommand);

  const importer = program
    .command("import")
    .description("Read a model that Spark ML, LightGBM or XGBoost saved.")
    .argument("<source>", "Spark's folder, LightGBM's text file, or XGBoost's JSON file.")
    .requiredOption(
      "--out <file>",
      "The .firesteel file to write; or an .onnx or .txt file, as for export.",
    );
  addFlags(importer, importOptions, {
    features: "a,b",
    label: "column",
    classes: "a,b",
    categories: "file",
    integers: "a,b",
  })
    .option("--libsvm", importOptions.libsvm.summary)
    .action((source, flags) => importCommand(source, flags, base));

  const graph = program
    .command("graph")
    .description("Measure a graph's nodes; cut it, query it, export it or draw it.")
    .argument("<file>", "GraphML or a table of edges, plain or gzipped; or - for standard input.");
  addFlags(graph, readGraphOptions, {
    nodes: "file",
    source: "column",
    target: "column",
    id: "column",
  })
    .addOption(flagFor("keepNodes", "sql", subgraphOptions.nodes))
    .addOption(flagFor("keepEdges", "sql", subgraphOptions.edges))
    .option("--keep-isolated", "Keep the nodes that --keep-edges leaves with no edge.")
    .option("--directed", measureOptions.directed.summary)
    .option(
      "--measures <names>",
      `Some of ${MEASURES.join(", ")}; or none. By default all, and with --json the first four.`,
      (names) => (names === "none" ? [] : measureOptions.measures.type.parse(names)),
    );
  addFlags(graph, measureOptions, {
    weight: "column",
    distance: "column",
    damping: "share",
    resolution: "number",
    seed: "number",
  })
    .option(
      "--sql <query>",
      "Give the result of this query on `nodes`, with their measures, and `edges`.",
    )
    .addOption(flagFor("rows", "count", showOptions.rows))
    .option("--json", "Print one JSON object instead of a table.")
    .option(
      "--out <file>",
      "Write .graphml, .gexf, .html, or the nodes as .csv, .tsv, .jsonl or .parquet.",
    )
    .option(
      "--layout",
      "Add x and y by ForceAtlas2. A page gets them anyway if the nodes have none.",
    );
  addFlags(graph, layoutOptions, { iterations: "count", gravity: "number" });
  addFlags(graph, writeGraphOptions, {
    colour: "column",
    size: "column",
    label: "column",
  }).addOption(new Option("--color <column>").hideHelp());
  addLayoutFlags(graph).action((file, { threads, color, ...flags }) =>
    graphCommand(file, { colour: color, ...flags }, withThreads(threads)),
  );

  program
    .command("doctor")
    .description("Show what this machine can run, and check each back end against the CPU.")
    .option("--json", "Print one JSON object instead of the report.")
    .action((flags) => doctorCommand(flags, base));

  program
    .command("build")
    .description("Build an optional addon.")
    .addArgument(
      new Argument(
        "<addon>",
        "cuda grows boosted trees on an NVIDIA GPU, and mpi trains across a cluster.",
      ).choices(["cuda", "mpi"]),
    )
    .action(buildCommand);
  return program;
}
