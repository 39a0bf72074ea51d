// The layout is decided here from the start of the file, and every line is then held to it. No row
// is skipped and no quoting is switched to make a ragged file fit.

import type { Addon } from "../../../compute/addon.js";
import type { Separators } from "../../../compute/reading.js";
import { DataError } from "../../../core/errors.js";
import { counted } from "../../../core/wording.js";
import { foldName } from "../../column-names.js";
import type { PlainFile } from "../../files/file-types.js";
import { DELIMITERS, ESCAPES, type SourceOptions } from "../../source-options.js";
import { countNotes, countTitles, looksLikeHeader, namesSome } from "./header.js";
import {
  type Excerpt,
  filledCount,
  isValue,
  recordsOf,
  type TextRecord,
  usedWidth,
} from "./records.js";

/** The layout is told from 80 records, but of a very wide file from fewer. */
const [SAMPLE_RECORDS, MIN_RECORDS, SAMPLE_CELLS] = [80, 16, 4000];
const SAMPLE_FIELDS = 200;
/** The delimiter for a file of one column, whose values may contain any of the usual delimiters. */
const NO_DELIMITER = "\x1f";

export interface Dialect extends Separators {
  /** The text of the skipped lines that were guessed to be a title. */
  readonly titles: readonly string[];
  readonly hasHeader: boolean;
  /** The header, or else the first row. */
  readonly first: TextRecord;
  /** The records under the header that are no rows, such as one of units. */
  readonly notes: readonly TextRecord[];
  /** The first rows. */
  readonly rows: readonly TextRecord[];
}

/** The start of the file, as one choice of separators cuts it. */
interface Candidate extends Separators {
  readonly titles: readonly TextRecord[];
  readonly records: readonly TextRecord[];
  /** Whether every field of the first record is in quotes. */
  readonly isQuoted: boolean;
}

function afterLines({ head, size }: PlainFile, count: number): Excerpt {
  const lines = new RegExp(`^(?:[^\\r\\n]*(?:\\r\\n|\\r|\\n|$)){${Math.min(count, head.length)}}`);
  const start = count > 0 ? lines.exec(head.toString("latin1"))![0].length : 0;
  return { bytes: head.subarray(start), start, line: count + 1, isLast: head.length === size };
}

function cutBy(
  addon: Addon,
  separators: Separators,
  excerpt: Excerpt,
  expected: ReadonlySet<string> | undefined,
): Candidate {
  const records: TextRecord[] = [];
  for (const record of recordsOf(addon, excerpt, separators)) {
    if (filledCount(record) > 0 || record.fault) records.push(record);
    const isEnough =
      records.length >= MIN_RECORDS && records.length * record.fields.length > SAMPLE_CELLS;
    if (isEnough || records.length === SAMPLE_RECORDS) break;
  }
  const [first, ...rows] = records;
  if (!first) return { ...separators, titles: [], records, isQuoted: false };
  const text = excerpt.bytes.subarray(first.start - excerpt.start).toString("utf8", 0, first.size);
  const isQuoted =
    text.startsWith('"') && text.trim() === `"${first.fields.join(`"${separators.delimiter}"`)}"`;
  // R's write.table begins each row with its name, and gives that column none.
  const hasRowNames =
    isQuoted &&
    rows.length > 0 &&
    rows.every(
      (row) =>
        row.fields.length === first.fields.length + 1 &&
        excerpt.bytes[row.start - excerpt.start] === 0x22,
    ) &&
    rows.some((row) => row.fields.at(-1) !== "");
  if (hasRowNames) records[0] = { ...first, fields: ["", ...first.fields] };
  const start = expected ? countTitles(records, expected) : 0;
  return {
    ...separators,
    titles: records.slice(0, start),
    records: records.slice(start),
    isQuoted,
  };
}

/** How well a choice explains the records: first by how many agree, and then by finer points. */
function fitOf({ delimiter, quoteEscape, titles, records, isQuoted }: Candidate): number {
  const [first] = records;
  if (!first || first.fields.length <= 1) return 0;
  const width = first.fields.length;
  const agrees = (record: TextRecord) =>
    !record.fault && usedWidth(record) <= width && record.fields.length >= usedWidth(first);
  const agreement = records.filter(agrees).length / records.length;
  const cells = records.slice(-10).flatMap(({ fields }) => fields.slice(0, SAMPLE_FIELDS));
  // Spaces occur in ordinary text, so a space is the delimiter only if it separates values or
  // quoted names, and does so on every line.
  if (
    delimiter === " " &&
    (agreement < 0.9 ||
      (!isQuoted && cells.filter(isValue).length < cells.length / 4) ||
      titles.some(({ fields }) => !fields[0]!.startsWith("#")))
  )
    return 0;
  // In "1,5;2,5" the commas would leave "5;2", which is no value.
  const clean = cells.filter((cell) => isValue(cell) && !/ /.test(cell)).length / cells.length;
  const doubt =
    0.001 * Number(titles.length > 0) +
    1e-8 * Number(quoteEscape === "\\") +
    0.01 * Number(delimiter === " " && clean < 1);
  return agreement - doubt + 1e-4 * clean + 1e-6 * Math.min(width, 50);
}

/** The ways of escaping a quote that the options leave open. An empty one stands for no quotes. */
export function possibleEscapes(
  file: PlainFile,
  { quotes, quoteEscape }: SourceOptions,
): readonly string[] {
  if (file.isSheet) return [ESCAPES[0]];
  if (quotes === false) return [""];
  return quoteEscape ? [quoteEscape] : ESCAPES;
}

/** `names` are those that the caller will ask for; one that is not also a value marks a header. */
export function detectDialect(
  addon: Addon,
  file: PlainFile,
  given: SourceOptions,
  names: readonly string[],
): Dialect {
  const expected = new Set(names.map(foldName));
  // Excel's way of naming the separator.
  const declared = /^"?sep=([,;|\t])"?[\r\n]/i.exec(file.head.toString("latin1", 0, 16))?.[1];
  const stated = file.isSheet ? "," : (given.delimiter ?? declared);
  const escapes = possibleEscapes(file, given).slice(0, file.head.includes('\\"') ? 2 : 1);
  const skip = given.skip ?? (declared ? 1 : undefined);
  const excerpt = afterLines(file, skip ?? 0);
  const cut = (delimiter: string, quoteEscape: string) =>
    cutBy(addon, { delimiter, quoteEscape }, excerpt, skip === undefined ? expected : undefined);
  let best = (
    stated
      ? [stated]
      : DELIMITERS.filter((mark, at) => at === 0 || mark === " " || file.head.includes(mark))
  )
    .flatMap((delimiter) => escapes.map((quoteEscape) => cut(delimiter, quoteEscape)))
    .reduce((leader, next) => (fitOf(next) > fitOf(leader) ? next : leader));
  const isAlone = ({ records }: Candidate) => records[0]?.fields.length === 1;
  // Under a lone name, "1,5" is one value. Lines of other words would be ragged rows.
  if (
    !stated &&
    isAlone(best) &&
    best.records
      .slice(1)
      .every(({ fields }) => fields.length === 1 || isValue(fields.join(best.delimiter)))
  )
    best = best.records.some(({ fields }) => fields.length > 1)
      ? cut(NO_DELIMITER, best.quoteEscape)
      : best;
  const { delimiter, quoteEscape, titles, records } = best;
  const [first] = records;
  if (!first) {
    const skipped = given.skip ? ` after ${counted(given.skip, "line")}` : "";
    throw new DataError(
      excerpt.isLast
        ? `the file is empty${skipped}`
        : `no line${skipped} ends within its first megabyte`,
    );
  }
  if (first.fault === "unclosed")
    throw new DataError(`line ${first.line} has a quoted field that is not closed properly`);
  const isNumbered = names.length > 0 && names.every((name) => /^c\d+$/.test(name));
  const hasHeader =
    given.header ??
    (namesSome(records, expected) || (looksLikeHeader(records, !isNumbered) ?? !isNumbered));
  const below = records.slice(Number(hasHeader));
  const notes = hasHeader && !given.allRows ? countNotes(below) : 0;
  return {
    delimiter,
    quoteEscape,
    titles: titles.map(({ fields }) => fields.filter(Boolean).join(" ")),
    hasHeader,
    first,
    notes: below.slice(0, notes),
    rows: below.slice(notes),
  };
}
