import { type Addon, loadAddon } from "../../../compute/addon.js";
import type { ParseProgress } from "../../../compute/reading.js";
import { DataError } from "../../../core/errors.js";
import { optionText } from "../../../core/option-text.js";
import { sum } from "../../../core/statistics.js";
import { counted, listOf, quote, quotePath } from "../../../core/wording.js";
import { respelt } from "../../cells.js";
import { checkColumnCount } from "../../column-names.js";
import { windowsOf } from "../../files/bytes.js";
import type { PlainFile } from "../../files/file-types.js";
import { NeedsSecondLook } from "../../files/second-look.js";
import type { Cells, Portion, RawBatch, RawTable, Wanted } from "../../raw-table.js";
import { inPart } from "../../read-errors.js";
import type { Request } from "../../request.js";
import type { Opening } from "../format.js";
import { joinedParts, openEach } from "../joined-parts.js";
import { type BlockParser, parseRange, Tallies, type TextRange } from "../text-blocks.js";
import { type Dialect, detectDialect, possibleEscapes } from "./dialect.js";
import { findEnding } from "./ending.js";
import { faultError, LONGEST_LINE, lineWarnings, titleWarning } from "./messages.js";
import { usedWidth } from "./records.js";
import { refuseOversized } from "./table-size.js";

/** Eurostat names its first column so, and puts letters such as p, for provisional, after values. */
const EUROSTAT_HEADER = /\\(TIME_PERIOD|time|geo)$/;
const FLAGGED_VALUE = /^(-?[\d.]+|:) ?@?[a-zC]{1,4}$/;

function parserFor(
  { isSheet = false }: PlainFile,
  dialect: Dialect,
  wanted: readonly Wanted[],
  { allRows = false }: Request,
): BlockParser<ParseProgress> {
  const { delimiter, quoteEscape, hasHeader, first } = dialect;
  const width = first.fields.length;
  const layout = {
    delimiter,
    quoteEscape,
    width,
    // Separators at the end of a line, or of the header, do not count as further fields.
    minFields: hasHeader ? usedWidth(first) : width - Number(first.fields.at(-1) === ""),
    maxRecordBytes: LONGEST_LINE,
    header: hasHeader ? first.fields.map((name) => ({ name })) : [],
    keepsEmptyRows: allRows,
    isQuotedText: isSheet,
    fields: Int32Array.from(wanted, ({ field }) => field),
  };
  return {
    expectations: wanted.map(({ expectation }) => (isSheet ? "point" : expectation)),
    maxRecordBytes: LONGEST_LINE,
    start: (addon, job) => addon.parseDelimited({ ...job, ...layout }),
    errorFor: (fault, line) => faultError(fault, line, dialect),
  };
}

function rangeOf({ path, size }: PlainFile, { hasHeader, first, notes, rows }: Dialect): TextRange {
  const above = notes.at(-1) ?? (hasHeader ? first : { ...first, size: 0, lines: 0 });
  return {
    path,
    start: above.start + above.size,
    end: size,
    firstLine: above.line + above.lines,
    fieldCount: first.fields.length,
    rowBytes: rows.length > 0 ? sum(rows.map((row) => row.size)) / rows.length : first.size,
  };
}

/** Spark's first escaped quote may come long after the lines that the dialect was told from. */
async function mayEscapeOtherwise(
  file: PlainFile,
  dialect: Dialect,
  { request, run }: Opening,
): Promise<boolean> {
  if (dialect.quoteEscape !== '"' || possibleEscapes(file, request).length === 1) return false;
  for await (const bytes of windowsOf(file, 1, run)) if (bytes.includes('\\"')) return true;
  return false;
}

async function withBestEscape(
  file: PlainFile,
  dialect: Dialect,
  range: TextRange,
  opening: Opening,
): Promise<Dialect> {
  const { request, isSecondLook, run } = opening;
  if (!isSecondLook || !(await mayEscapeOtherwise(file, dialect, opening))) return dialect;
  const strayQuotes = async (candidate: Dialect) => {
    const tallies = new Tallies(range.firstLine);
    try {
      for await (const _ of parseRange(
        range,
        parserFor(file, candidate, [], request),
        {},
        tallies,
        run,
      ));
      return tallies.of("strayQuotes").count;
    } catch (error) {
      if (error instanceof DataError) return Infinity;
      throw error;
    }
  };
  const other = { ...dialect, quoteEscape: "\\" };
  const strays = await strayQuotes(dialect);
  return strays > 0 && (await strayQuotes(other)) < strays ? other : dialect;
}

async function openPart(
  addon: Addon,
  file: PlainFile,
  detected: Dialect,
  opening: Opening,
): Promise<RawTable> {
  const { request, run } = opening;
  const whole = rangeOf(file, detected);
  const ending = request.allRows
    ? { end: file.size, parts: [] }
    : await findEnding(addon, file, detected, whole.start, run);
  const range = { ...whole, end: ending.end };
  const dialect = await withBestEscape(file, detected, range, opening);
  const { delimiter, hasHeader, first } = dialect;
  const hasFlags = hasHeader && EUROSTAT_HEADER.test(first.fields[0]!);
  let flagged: string | undefined;
  const unflagged = (level: string) => {
    const value = FLAGGED_VALUE.exec(level)?.[1];
    if (value) flagged ??= level;
    return value ?? level;
  };
  const finished = ({ typed, text, filled }: Cells): Cells => ({
    filled,
    // A sheet's numbers are typed, whatever marks its texts have.
    typed: typed && file.isSheet ? { kind: typed.kind, values: typed.values } : typed,
    text: text && hasFlags ? respelt(text, unflagged) : text,
  });
  async function* scan(wanted: readonly Wanted[], portion: Portion): AsyncGenerator<RawBatch> {
    const tallies = new Tallies(range.firstLine);
    const parser = parserFor(file, dialect, wanted, request);
    const doubtEscape = async () => {
      if (!opening.isSecondLook && (await mayEscapeOtherwise(file, dialect, opening)))
        throw new NeedsSecondLook();
    };
    try {
      for await (const { rowCount, cells } of parseRange(range, parser, portion, tallies, run))
        yield { rowCount, cells: cells.map(finished) };
    } catch (error) {
      if (error instanceof DataError) await doubtEscape();
      throw error;
    }
    if (tallies.of("strayQuotes").count > 0) await doubtEscape();
    for (const warning of lineWarnings(dialect, tallies, ending)) request.warn(warning);
    const message = `Eurostat's flags, as in ${quote(flagged)}, were dropped from the values.`;
    if (flagged) request.warn({ code: "converted-values", column: null, message });
  }
  const fields = first.fields.map((name) => ({
    name: hasHeader ? name : "",
    isUnnamed: hasHeader && name === "",
  }));
  const estimateRows = async () => (range.end - range.start) / Math.max(1, range.rowBytes);
  return { fields, scan, estimateRows, isHeaderless: !hasHeader, delimiter };
}

function checkAlike(
  files: readonly PlainFile[],
  dialects: readonly Dialect[],
  request: Request,
): void {
  const [{ hasHeader, first }] = dialects as [Dialect];
  const others = dialects.map((other) => other.first.fields);
  // Parts of words alone look as if each had a header, until they are seen to differ.
  if (
    hasHeader &&
    request.header === undefined &&
    others.some((names) => names.every((name, at) => name !== first.fields[at])) &&
    others.every(({ length }) => length === first.fields.length)
  )
    throw new DataError(
      `its parts begin with other lines; if none has a header, pass ${optionText("header", false)}`,
    );
  const layouts = others.map((names) =>
    hasHeader ? `the columns ${listOf(names, Infinity)}` : counted(names.length, "column"),
  );
  const odd = layouts.findIndex((layout) => layout !== layouts[0]);
  if (odd < 0) return;
  const [theirs, ours] = [odd, 0].map(
    (at) => `${quotePath(files[at]!.name)} has ${layouts[at]!.slice(0, 300)}`,
  );
  throw new DataError(`${theirs}, but ${ours}; choose the parts with a pattern such as *.csv`);
}

export async function openDelimited(
  files: readonly PlainFile[],
  opening: Opening,
): Promise<RawTable> {
  const { request, expected, run } = opening;
  const addon = await loadAddon(run);
  const dialects: Dialect[] = [];
  for (const file of files) {
    const [leader] = dialects;
    // A later part may be too short to show how it is laid out.
    const given = leader && {
      delimiter: leader.delimiter as Request["delimiter"],
      header: leader.hasHeader,
    };
    const detect = async () => detectDialect(addon, file, { ...request, ...given }, expected);
    dialects.push(await inPart(file, files, detect));
  }
  const [leader] = dialects as [Dialect];
  checkColumnCount(leader.first.fields.length);
  if (files.length > 1) checkAlike(files, dialects, request);
  if (leader.titles.length > 0) request.warn(titleWarning(leader));
  const tables = await openEach(files, (file, at) => openPart(addon, file, dialects[at]!, opening));
  const table = joinedParts(files, tables);
  return {
    ...table,
    async *scan(wanted, portion) {
      if (!portion.batchValues && !portion.sampleRows)
        await refuseOversized(files, leader, wanted.length);
      yield* table.scan(wanted, portion);
    },
  };
}
