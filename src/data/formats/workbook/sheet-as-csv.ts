import { writeFile } from "node:fs/promises";
import type { RunOptions } from "../../../core/running/run.js";
import { counted, quote } from "../../../core/wording.js";
import { withZip } from "../../files/zip-archive.js";
import type { Lookups } from "./cell-fields.js";
import { chooseSheet, type SheetOptions } from "./choose-sheet.js";
import { readContents } from "./contents.js";
import { CsvLines } from "./csv-lines.js";
import { readMeanings } from "./number-formats.js";
import { OfficePackage } from "./office-package.js";
import { readSharedStrings } from "./shared-strings.js";
import { SheetCells } from "./sheet-cells.js";

async function hasValues(parts: OfficePackage, part: string, lookups: Lookups): Promise<boolean> {
  let isFound = false;
  const cells = new SheetCells(lookups, () => {
    isFound = true;
  });
  await parts.parse(part, cells, () => isFound);
  return isFound;
}

async function* chunksOf(
  steps: AsyncIterable<void>,
  lines: CsvLines,
  { signal }: RunOptions,
): AsyncGenerator<string> {
  const checked = function* (chunks: Iterable<string>) {
    for (const chunk of chunks) {
      signal?.throwIfAborted();
      yield chunk;
    }
  };
  for await (const _ of steps) yield* checked(lines.take(false));
  yield* checked(lines.take(true));
}

/**
 * Writes one sheet as CSV, from cell A1 to the last row and column that have values. Text is always
 * in quotes, and numbers, booleans, dates, times and errors never are.
 */
export async function sheetAsCsv(
  path: string,
  target: string,
  options: SheetOptions,
  run: RunOptions,
): Promise<void> {
  await withZip(path, async (entries) => {
    const parts = new OfficePackage(entries, run);
    const { sheets, countsFrom1904, stringsPart, stylesPart } = await readContents(parts);
    const strings = await readSharedStrings(parts, stringsPart);
    const lookups = { strings, meanings: await readMeanings(parts, stylesPart), countsFrom1904 };
    const sheet = await chooseSheet(sheets, (part) => hasValues(parts, part, lookups), options);
    const write = async (lines: CsvLines) => {
      const cells = new SheetCells(lookups, (row, column, field) => lines.add(row, column, field));
      await writeFile(target, chunksOf(parts.steps(sheet.part, cells), lines, run));
      return cells;
    };
    const lines = new CsvLines();
    const { uncomputed } = await write(lines);
    if (!lines.isRight) await write(new CsvLines(lines.shape));
    if (uncomputed > 0)
      options.warn({
        code: "uncomputed-formulas",
        column: null,
        message: `the sheet ${quote(sheet.name)} has ${counted(uncomputed, "formula")} with no saved result, read as missing. To compute them, open and save the workbook in a spreadsheet program.`,
      });
  });
}
