import { basename } from "node:path";
import type { Command } from "commander";
import { OptionError } from "../core/errors.js";
import { withoutPasswords } from "../core/passwords.js";
import { type ColumnDescription, type Description, describe } from "../core/summaries/describe.js";
import { writeAtomically } from "../core/system/files.js";
import { shortDates } from "../core/tables/show.js";
import {
  columnWidth,
  printable,
  type TextColumn,
  tableLines,
  widthOf,
} from "../core/tables/text-table.js";
import type { Warning } from "../core/warning.js";
import { counted, grouped } from "../core/wording.js";
import { read } from "../data/read.js";
import type { SourceOptions } from "../data/source-options.js";
import { dataReport } from "../report/report.js";
import { type Context, withThreads } from "./context.js";
import { addReadingFlags, DATA } from "./flags.js";
import { printJson, printLines, printWarnings } from "./output.js";
import { checkOutput } from "./output-paths.js";

const LINE_WIDTH = 100;
const NAME_WIDTH = 32;
const VALUE_WIDTH = 24;

type Of<Kind> = Extract<ColumnDescription, { kind: Kind }>;

/** Three digits, or up to five of a whole number, such as a year. */
function figure(value: number | null): string {
  if (value === null) return "-";
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-3))
    return Number(value.toPrecision(2)).toExponential().replace("+", "");
  if (size >= 99_999.5)
    return value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 3 });
  return String(size >= 100 ? Math.round(value) : Number(value.toPrecision(size < 0.01 ? 2 : 3)));
}

/** Formats a percentage, which is never rounded to 0% or 100% unless it is exactly that. */
function share(count: number, rows: number): string {
  const percent = (100 * count) / rows;
  if (count === 0) return "-";
  if (percent < 1) return "<1%";
  return percent > 99 && count < rows ? ">99%" : `${Math.round(percent)}%`;
}

/** Long names often differ only at the end, so the cut is in the middle. */
function shortName(name: string, width: number): string {
  const plain = printable(name, 1000);
  if (widthOf(plain) <= width) return plain;
  const tail = [...plain].slice(-Math.floor(width / 3)).join("");
  return printable(plain, width - widthOf(tail)) + tail;
}

function textColumn(heading: string, cells: string[], align: TextColumn["align"] = "right") {
  return { cells: [heading, ...cells], align };
}

/** A table of columns that fits the line: names give way, and `last` is told the room that is left. */
function section(
  title: string,
  columns: readonly ColumnDescription[],
  rows: number,
  figures: readonly TextColumn[],
  last?: (room: number) => TextColumn,
): string[] {
  if (columns.length === 0) return [];
  const middle = [
    textColumn(
      "missing",
      columns.map(({ missing }) => share(missing, rows)),
    ),
    textColumn(
      "distinct",
      columns.map(({ distinct }) => grouped(distinct)),
    ),
    ...figures,
  ];
  const names = (width: number) =>
    textColumn(
      title,
      columns.map(({ name }) => shortName(name, width)),
      "left",
    );
  const room = (gap: number) =>
    middle.reduce((left, column) => left - columnWidth(column) - gap, LINE_WIDTH);
  const gap = columnWidth(names(NAME_WIDTH)) <= room(2) ? 2 : 1;
  const first = names(Math.min(NAME_WIDTH, room(gap)));
  const end = last ? [last(room(gap) - columnWidth(first) - gap)] : [];
  return ["", ...tableLines([first, ...middle, ...end], " ".repeat(gap))];
}

const RANKS = { min: "min", q1: "25%", median: "50%", q3: "75%", max: "max" } as const;
const MOMENTS = { mean: "mean", stddev: "sd", ...RANKS } as const;

function numberSection(columns: readonly Of<"number">[], rows: number): string[] {
  const figures = (Object.keys(MOMENTS) as (keyof typeof MOMENTS)[]).map((key) =>
    textColumn(
      MOMENTS[key],
      columns.map((column) => figure(column[key])),
    ),
  );
  const outliers = columns.map((column) => share(column.outliers, rows));
  const notes = columns
    .filter(({ infinite }) => infinite > 0)
    .map(
      ({ name, infinite }) =>
        `${shortName(name, NAME_WIDTH)} also has ${counted(infinite, "infinite value")}, left out above`,
    );
  return [
    ...section("Numbers", columns, rows, [...figures, textColumn("outliers", outliers)]),
    ...notes,
  ];
}

function dateSection(columns: readonly Of<"date">[], rows: number): string[] {
  const keys = ["min", "median", "max"] as const;
  const dates = columns.map((column) =>
    shortDates(keys.map((key) => column[key] ?? "-")).map((date) =>
      date.replace(/:\d\d(\.\d+)?$/, ""),
    ),
  );
  const figures = ["first", "median", "last"].map((heading, index) =>
    textColumn(
      heading,
      dates.map((range) => range[index]!),
      "left",
    ),
  );
  return section("Dates", columns, rows, figures);
}

function levelSection(title: string, columns: readonly Of<"category" | "boolean">[], rows: number) {
  const listed = ({ commonest, distinct }: Of<"category" | "boolean">, room: number) => {
    const items = commonest.map(
      ({ value, count }) => `${printable(String(value), VALUE_WIDTH)} ${share(count, rows)}`,
    );
    const text = () => [...items, ...(items.length < distinct ? ["…"] : [])].join(", ");
    while (items.length > 1 && widthOf(text()) > room) items.pop();
    return text();
  };
  return section(title, columns, rows, [], (room) =>
    textColumn(
      "commonest",
      columns.map((column) => listed(column, room)),
      "left",
    ),
  );
}

function pairSection({ correlations }: Description): string[] {
  if (correlations.length === 0) return [];
  const names = (side: 0 | 1) =>
    correlations.map(({ columns }) => shortName(columns[side], NAME_WIDTH));
  return [
    "",
    ...tableLines([
      textColumn("Most correlated", names(0), "left"),
      textColumn("with", names(1), "left"),
      textColumn(
        "Pearson",
        correlations.map(({ correlation }) => correlation.toFixed(3)),
      ),
      textColumn(
        "rows",
        correlations.map(({ rows }) => grouped(rows)),
      ),
    ]),
  ];
}

function report(description: Description): string[] {
  const { rows, columns } = description;
  const only = <Kind extends ColumnDescription["kind"]>(kind: Kind) =>
    columns.filter((column): column is Of<Kind> => column.kind === kind);
  const kinds = [...new Set(columns.map(({ kind }) => kind))].map(
    (kind) => `${only(kind).length} ${kind}`,
  );
  return [
    `${counted(rows, "row")}, ${counted(columns.length, "column")} (${kinds.join(", ")})`,
    ...numberSection(only("number"), rows),
    ...dateSection(only("date"), rows),
    ...levelSection("Booleans", only("boolean"), rows),
    ...levelSection("Categories", only("category"), rows),
    ...pairSection(description),
  ];
}

async function describeCommand(
  data: string,
  { json, out, label, ...source }: SourceOptions & { json?: boolean; out?: string; label?: string },
  { run, clearProgress }: Context,
): Promise<void> {
  if (out === undefined && label !== undefined)
    throw new OptionError("label", "--label colours the charts of --out; add --out FILE.html");
  if (out !== undefined) await checkOutput(out, [".html", ".htm"], [data]);
  const warnings: Warning[] = [];
  const frame = await read(data, {
    ...source,
    ...run,
    onWarning: (warning) => warnings.push(warning),
  });
  if (out !== undefined)
    await writeAtomically(
      out,
      await dataReport(frame, { title: basename(withoutPasswords(data)), label }, run),
    );
  const description = json || out === undefined ? await describe(frame, run) : undefined;
  clearProgress();
  printWarnings(warnings);
  if (!description) printLines([`Wrote ${printable(out!, Infinity)}`]);
  else if (json) printJson(description);
  else printLines(report(description));
}

export function declareDescribe(command: Command, context: Context): void {
  addReadingFlags(command.argument("<data>", DATA))
    .option("--out <file>", "Write the report, with charts, to an .html file instead.")
    .option("--label <column>", "With --out: colour the charts by this column.")
    .option("--json", "Print one JSON object instead of the report.")
    .action((data, { threads, ...flags }) =>
      describeCommand(data, flags, withThreads(context, threads)),
    );
}
