import type { Cluster } from "../core/cluster/cluster.js";
import { clusterOf } from "../core/cluster/cluster.js";
import { overview, splitShared } from "../core/cluster/pooled-frames.js";
import { DataError, OptionError } from "../core/errors.js";
import { countLevels, type Field, type ScalarKind, toCategory } from "../core/frames/columns.js";
import { checkFrame, type Frame } from "../core/frames/frame.js";
import { optionText } from "../core/option-text.js";
import { runOf, yieldToEventLoop } from "../core/running/run.js";
import {
  classCodes,
  codedLabels,
  type Label,
  type Target,
  weightsOf,
} from "../core/stages/target.js";
import { checkPath } from "../core/system/files.js";
import { TASKS } from "../core/tasks/tasks.js";
import type { Warning } from "../core/warning.js";
import { counted, quote } from "../core/wording.js";
import { isSameDatabase } from "../data/formats/same-database.js";
import { requestFor } from "../data/read.js";
import { splitLists } from "../data/request.js";
import { describeSource, type Table } from "../data/source.js";
import { sourceOptions } from "../data/source-options.js";
import { streamedPart } from "../data/streamed/batches.js";
import { joinedRows } from "../data/streamed/joining.js";
import type { LargeTables, OpenTable } from "../data/streamed/large-tables.js";
import { isFreeText } from "../features/text/free-text.js";
import { findLoss, labelsFor } from "../models/trees/losses.js";
import { logLabels } from "../models/wrappers/transformed-target.js";
import { chooseColumns } from "./choose-columns.js";
import { checkClassNames, checkExtremeLabel, labelledRows } from "./labelled-rows.js";
import { Plan } from "./plan/plan.js";
import { canStream, maxHeldBytes } from "./streaming.js";
import { checkNumbers, chooseTask } from "./suitability.js";
import { checkRoles, DEFAULT_HOLDOUT, type Settings } from "./train-options.js";

export interface PreparedData {
  readonly task: Target["task"];
  /** The classes of the training rows, for classification. */
  readonly classes: readonly Label[] | undefined;
  readonly features: readonly Field[];
  /** The features that are free text, as given or found. */
  readonly text: readonly string[];
  readonly training: Frame;
  /** For a refit: the training and test rows together. */
  readonly all?: Frame;
  readonly test: Frame | undefined;
  readonly source: Table["source"];
  readonly rules: Table["rules"];
}

/** Columns that steer training instead of being learnt from. */
function roleColumns({ label, weight, group, set }: Settings): string[] {
  const roles = [label, weight, group, set.validationIndicatorCol];
  return [...new Set(roles.filter((name) => typeof name === "string"))];
}

/** Columns that order or sort the rows, and that may be features too. */
function sideColumns({ time, by }: Settings): string[] {
  return [time, by].filter((name) => name !== undefined);
}

/**
 * Resolves the settings' lists of columns against the table's names, so that "a,b" may mean two
 * columns.
 */
function withColumns(settings: Settings, columnNames: readonly string[]): Settings {
  const lists = (["drop", "include", "categorical", "numeric", "text"] as const).map((name) => [
    name,
    splitLists(settings[name], columnNames),
  ]);
  return checkRoles({ ...settings, ...Object.fromEntries(lists) });
}

async function loadData(
  data: Frame | string,
  settings: Settings,
  tables: LargeTables,
  warnings: Warning[],
): Promise<OpenTable> {
  const limit = canStream(data, settings) ? maxHeldBytes(settings) : undefined;
  const { drop, include, numeric, group, label, weight } = settings;
  const categorical = [...settings.categorical, ...settings.text];
  const lists = [...drop, ...include, ...numeric, ...categorical];
  const scalars = [...roleColumns(settings), ...sideColumns(settings)];
  const named = [...scalars, ...lists];
  if (typeof data === "string") {
    // Group identifiers are read as text, because long numbers would collide as doubles.
    const names =
      group && group !== label && group !== weight ? [...categorical, group] : categorical;
    const kinds = new Map<string, ScalarKind>([
      ...numeric.map((name) => [name, "number"] as const),
      ...names.map((name) => [name, "category"] as const),
    ]);
    const dropped = [...drop, ...splitLists(drop, [])];
    const warn = (warning: Warning) =>
      dropped.includes(warning.column ?? "") || warnings.push(warning);
    const request = { ...settings, required: named, scalars, lists, kinds, source: [], warn };
    const keepingOf = (name: string, columnNames: readonly string[]) => {
      if (scalars.includes(name)) return "held";
      return splitLists(drop, columnNames).includes(name) ? "unread" : "streamed";
    };
    return tables.read(
      checkPath("train", data),
      { ...request, maxHeldBytes: limit },
      keepingOf,
      settings,
    );
  }
  data.select(...named);
  const fileOption = Object.keys(sourceOptions).find((name) => name in settings);
  if (fileOption)
    throw new OptionError(fileOption, `train takes ${fileOption} only with the path of a file`);
  const frame = categorical.reduce(
    (table, name) => table.withColumn(name, toCategory(table.scalar(name))),
    data.cast(Object.fromEntries(numeric.map((name) => [name, "number"]))),
  );
  return { frame, columnNames: frame.columnNames, source: [], rules: {} };
}

async function holdOut(
  frame: Frame,
  task: Target["task"],
  settings: Settings,
): Promise<[Frame, Frame | undefined]> {
  const { holdout = DEFAULT_HOLDOUT, group, time, label, seed } = settings;
  if (holdout === 0) return [frame, undefined];
  const by =
    group || time
      ? { groupBy: group, orderBy: time }
      : { stratifyBy: TASKS[task].hasClasses ? label : undefined };
  const [training, test] = splitShared(clusterOf(settings), frame, [1 - holdout, holdout], {
    seed,
    ...by,
  });
  if (clusterOf(settings).allReduceSum(test!.length) > 0)
    return [await frame.takeInTurn(training!, settings), await frame.takeInTurn(test!, settings)];
  const few =
    group || time
      ? `the ${group ? "groups" : "times"} of ${quote(group ?? time)} are`
      : `${counted(clusterOf(settings).allReduceSum(frame.rowCount), "row")} are`;
  throw new DataError(
    `${few} too few to hold out ${holdout} of them; pass ${optionText("holdout", 0)} to train on all`,
  );
}

function nameOf(data: Frame | string, { sql }: Settings, otherwise: string): string {
  return typeof data === "string" ? describeSource(data, sql) : otherwise;
}

/** The test rows come from the same query, so from the same database they would be the same rows. */
async function checkOtherDatabase(data: Frame | string, { test }: Settings): Promise<void> {
  if (typeof data !== "string" || typeof test !== "string") return;
  if (await isSameDatabase(data, test))
    throw new OptionError(
      "test",
      `${optionText("test")} is the training database, where the same query would give the training rows; leave it out to hold out rows, or evaluate the model afterwards with another query`,
    );
}

/** Reads the test rows as the training rows were read. */
async function loadTest(
  test: Frame | string,
  like: Table,
  settings: Settings,
  tables: LargeTables,
  warnings: Warning[],
): Promise<Frame> {
  const columns = like.frame.columnNames;
  const streamed = new Set(streamedPart(like.frame)?.columnNames);
  const fields = columns.map((name) => {
    const column = like.frame.column(name);
    return {
      name,
      kind: column.kind,
      width: column.kind === "vector" ? column.slots.length : undefined,
    };
  });
  const warn = (warning: Warning) =>
    warnings.some(({ message }) => message === warning.message) || warnings.push(warning);
  const request = {
    ...settings,
    ...requestFor(fields),
    required: columns,
    columns,
    source: like.source,
    trained: like.rules,
    maxHeldBytes: streamed.size > 0 ? maxHeldBytes(settings) : undefined,
    warn,
  };
  const keepingOf = (name: string) => (streamed.has(name) ? "streamed" : "held");
  const frame =
    typeof test === "string"
      ? (await tables.read(test, request, keepingOf, settings)).frame
      : test.select(...columns);
  return labelledRows(
    clusterOf(settings),
    frame,
    settings.label,
    nameOf(test, settings, "the test data"),
    warnings,
  );
}

/** Every class to be scored must be one that training sees. */
function checkClasses(
  classes: readonly Label[],
  test: Frame | undefined,
  { label, group, time, test: given }: Settings,
): void {
  if (!test) return;
  if (given) {
    classCodes(test, label, classes);
    return;
  }
  const { column, labels } = codedLabels(test, label);
  const counts = countLevels(column);
  const lost = labels.find((value, code) => counts[code]! > 0 && !classes.includes(value));
  if (lost === undefined) return;
  throw new DataError(
    `every row of the class ${quote(lost)} is ${time ? `among the latest by ${quote(time)}; try a smaller ${optionText("holdout")}` : `in a held-out group of ${quote(group)}; try another ${optionText("seed")}`}, or drop that class`,
    { column: label },
  );
}

/**
 * Merges the warnings of all ranks. One that only some ranks raise refers to their own shares,
 * whose rows are numbered from 1.
 */
function pooledWarnings(cluster: Cluster, local: readonly Warning[]): Warning[] {
  const all = cluster.allGather(local);
  const [first = []] = all;
  const isTold = (rank: number, { message }: Warning) =>
    all.slice(0, rank).some((earlier) => earlier.some((other) => other.message === message));
  const others = all.flatMap((ofRank, rank) =>
    ofRank
      .filter((one) => rank > 0 && !isTold(rank, one))
      .map((one) => ({ ...one, message: `on rank ${rank}: ${one.message}` })),
  );
  return [...first, ...others];
}

/** From a raw table to the rows and columns to train and score on. Mistakes surface here, before the fit. */
export async function prepareData(
  data: Frame | string,
  given: Settings,
  tables: LargeTables,
  warnings: Warning[],
): Promise<PreparedData> {
  const run = runOf(given);
  await checkOtherDatabase(data, given);
  const early =
    typeof data === "string" ? given : withColumns(given, checkFrame("train", data).columnNames);
  const table = await loadData(data, early, tables, warnings);
  const { frame: whole, source, rules, nonFeatures = [] } = table;
  const settings = withColumns(given, table.columnNames);
  const { label, weight, drop, include, categorical } = settings;
  const labelled = labelledRows(
    clusterOf(run),
    whole,
    label,
    nameOf(data, settings, "the data"),
    warnings,
  );
  // These look at the whole table, so that the rows they name are the file's.
  const task = chooseTask(settings, whole.scalar(label));
  if (weight) weightsOf(whole, weight);
  if (task === "regression") {
    const { lossType: loss = "squared" } = settings.set;
    const labels = labelsFor(whole, label, findLoss(loss), true);
    if (settings.transform === "log")
      logLabels(whole, label, Number(new Plan(settings).modelOptions.shift ?? 0));
    if (loss === "squared" && !settings.transform)
      checkExtremeLabel(clusterOf(run), label, labels, warnings);
  }
  const roles = roleColumns(settings);
  const candidates = whole.columnNames.filter(
    (name) =>
      !roles.includes(name) &&
      !drop.includes(name) &&
      (!nonFeatures.includes(name) || include.includes(name)),
  );
  const seen = overview(clusterOf(run), whole);
  const text = candidates.filter((name) => {
    const column = seen.column(name);
    if (column.kind !== "category" || categorical.includes(name)) return false;
    return settings.text.includes(name) || isFreeText(column);
  });
  const names = await chooseColumns(
    whole,
    candidates,
    [...include, ...categorical, ...settings.numeric, ...text],
    warnings,
    run,
  );
  const features = whole.select(...names).schema;
  checkNumbers(whole.select(...names), settings);

  const frame = labelled.select(...names, ...roles, ...sideColumns(settings));
  checkClassNames(label, TASKS[task].checkLabels(clusterOf(run), frame, label) ?? [], warnings);
  await yieldToEventLoop(run);
  const [training, test] =
    settings.test === undefined
      ? await holdOut(frame, task, settings)
      : [
          frame,
          await loadTest(
            settings.test,
            {
              // A refit learns from the test rows, so they need every column that training has.
              frame: settings.refit
                ? frame
                : frame.select(...names, label, ...(settings.by ? [settings.by] : [])),
              source,
              rules,
            },
            settings,
            tables,
            warnings,
          ),
        ];
  await yieldToEventLoop(run);
  const classes = TASKS[task].checkLabels(clusterOf(run), training, label);
  if (classes) checkClasses(classes, test, settings);
  warnings.splice(0, Infinity, ...pooledWarnings(clusterOf(run), warnings));
  const all =
    settings.refit && test && (settings.test === undefined ? frame : joinedRows(frame, test));
  return { task, classes, features, text, training, test, ...(all && { all }), source, rules };
}
