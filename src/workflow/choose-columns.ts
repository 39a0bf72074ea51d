import { DataError } from "../core/errors.js";
import {
  type CategoryColumn,
  countLevels,
  firstWord,
  lengthOf,
  type NumericColumn,
} from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import { optionText } from "../core/option-text.js";
import { type RunOptions, yieldToEventLoop } from "../core/running/run.js";
import type { Warning, WarningCode } from "../core/warning.js";
import { listOf, quote } from "../core/wording.js";
import { type ColumnView, LEADING_ROWS, viewColumns } from "./column-views.js";

/** In a smaller table than this, all values being distinct is no sign of an identifier. */
const MIN_ROWS = 20;
const DISTINCT_SHARE = 0.95;

function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .split(/[^a-z0-9]+/)
    .filter(Boolean);
}

function isIdentifierName(name: string): boolean {
  const words = wordsOf(name);
  const marks = /^(id|uid|uuid|key|pk|idx|index|rowid|userid|unnamed)$/;
  return marks.test(words[0] ?? "") || marks.test(words.at(-1) ?? "");
}

function whyNumbersIdentify(name: string, { values }: NumericColumn): string | undefined {
  if (!isIdentifierName(name)) return undefined;
  const sample = values.subarray(0, LEADING_ROWS);
  const distinct =
    sample.every(Number.isInteger) && new Set(sample).size >= DISTINCT_SHARE * sample.length;
  return distinct ? "it is named as an identifier and its values hardly repeat" : undefined;
}

function whyIdentifier(name: string, { column, isRowNumber }: ColumnView): string | undefined {
  if (lengthOf(column) < MIN_ROWS) return undefined;
  if (isRowNumber) return "it numbers the rows";
  if (column.kind === "number") return whyNumbersIdentify(name, column);
  if (column.kind !== "category" || column.levels.length < MIN_ROWS) return undefined;
  const counts = countLevels(column);
  const present = counts.reduce((sum, count) => sum + count, 0);
  const distinct = counts.filter((count) => count > 0).length;
  return distinct >= MIN_ROWS && distinct >= DISTINCT_SHARE * present
    ? "its values hardly repeat"
    : undefined;
}

/** Last words of names that say "this stands for something", as in `zip`, `storeId` and `job_code`. */
const CODE_WORDS =
  /^(code|cd|id|zip|zipcode|postcode|postalcode|type|category|sku|fips|naics|sic|mcc|store|branch|region|district|department|dept)$/;
/** Trees tell a few codes apart by thresholds as well as by sets. */
const MIN_CODES = 4;

/** Says why whole numbers seem to be codes, whose order and size mean nothing. */
function whyCodes(name: string, { values }: NumericColumn): string | undefined {
  const leading = values.subarray(0, LEADING_ROWS);
  const isCode = (value: number) => Number.isInteger(value) && value >= 0;
  if (!leading.every((value) => isCode(value) || Number.isNaN(value))) return undefined;
  const sample = leading.includes(Number.NaN) ? leading.filter(isCode) : leading;
  const distinct = [...new Set(sample)].sort((left, right) => left - right);
  if (distinct.length < MIN_CODES || distinct.length > sample.length / 5) return undefined;
  if (CODE_WORDS.test(wordsOf(name).at(-1) ?? "")) return "it is named as a code";
  // Amounts differ in length or are round, and years and measurements lie close together.
  const [lowest, highest] = [distinct[0]!, distinct.at(-1)!];
  const digits = String(highest).length;
  const isScattered =
    digits >= 4 &&
    String(lowest).length === digits &&
    highest - lowest > 20 * distinct.length &&
    distinct.length <= sample.length / 20 &&
    distinct.filter((value) => value % 5 === 0).length < distinct.length / 2;
  return isScattered ? `its ${distinct.length} values all have ${digits} digits` : undefined;
}

/** Says why a column that seems to hold numbers or dates was read as categories. */
export function whyText(column: CategoryColumn): string | undefined {
  const sample = column.levels.filter(
    (_, index) => index % Math.ceil(column.levels.length / 1000) === 0,
  );
  const mostly = (test: (level: string) => boolean) =>
    sample.length >= 5 && sample.filter(test).length >= 0.8 * sample.length;
  const example = (pattern: RegExp) => quote(sample.find((level) => pattern.test(level)));
  const date = /^\d{1,4}[-/.]\d\d?[-/.]\d{2,4}\b/;
  const amount = /^[-(]?\p{Sc}?\s?-?\d[\d\s,.']*\s?[%\p{Sc}]?\)?$/u;
  if (mostly((level) => date.test(level))) {
    return `it seems to hold dates such as ${example(date)}, but they are not all valid, or do not show their order (${optionText("dateOrder")})`;
  }
  // JSON and Parquet can declare numbers as strings. Leading zeros would mark them as codes.
  if (
    sample.length >= MIN_ROWS &&
    column.levels.every((level) => /^-?(0|[1-9]\d*)(\.\d+)?$/.test(level))
  ) {
    return `it holds numbers written as strings, such as ${quote(sample[0])}`;
  }
  const row = mostly((level) => amount.test(level) || !Number.isNaN(Number(level)))
    ? firstWord(column)
    : -1;
  return row < 0
    ? undefined
    : `it seems to hold numbers, but row ${row + 1} has ${quote(column.levels[column.codes[row]!])}`;
}

/**
 * Chooses the candidate columns that are worth learning from. Those in `wanted` are always kept.
 */
export async function chooseColumns(
  frame: Frame,
  candidates: readonly string[],
  wanted: readonly string[],
  warnings: Warning[],
  run: RunOptions,
): Promise<string[]> {
  const viewOf = await viewColumns(
    frame,
    candidates.filter((name) => !wanted.includes(name)),
    run,
  );
  const chosen: string[] = [];
  for (const name of candidates) {
    const warn = (code: WarningCode, message: string) =>
      warnings.push({ code, column: name, message: `${quote(name)} ${message}` });
    if (wanted.includes(name) || frame.column(name).kind === "vector") {
      chosen.push(name);
      continue;
    }
    const view = viewOf(name);
    const { column } = view;
    const isReported = warnings.some(
      (warning) => warning.code === "read-as-category" && warning.column === name,
    );
    const asText = !isReported && column.kind === "category" ? whyText(column) : undefined;
    if (asText && !isIdentifierName(name))
      warn(
        "read-as-category",
        `was read as categories: ${asText}. Correct the file, or convert the column with ${optionText("sql")}.`,
      );
    const identifies = whyIdentifier(name, view);
    if (!view.hasValues) warn("empty-column", "is left out: it has no values.");
    else if (identifies)
      warn(
        "identifier",
        `is left out as an identifier: ${identifies}. To use it, pass ${optionText("include")}${column.kind === "category" ? `, or for its words ${optionText("text")}` : ""}.`,
      );
    else chosen.push(name);
    const asCodes = chosen.at(-1) === name && column.kind === "number" && whyCodes(name, column);
    if (asCodes)
      warn(
        "looks-like-codes",
        `is learnt from as an amount, but ${asCodes}. If its numbers stand for things, pass ${optionText("categorical")}; if not, ${optionText("numeric")}.`,
      );
    await yieldToEventLoop(run);
  }
  if (chosen.length > 0) return chosen;
  const cause =
    candidates.length > 0
      ? `${listOf(candidates)} had no values or looked like identifiers; ${optionText("include")} or ${optionText("text")} overrides that`
      : "there is none besides the label";
  throw new DataError(`no column is left to learn from: ${cause}`);
}
