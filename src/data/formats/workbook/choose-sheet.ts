import { DataError } from "../../../core/errors.js";
import { optionText } from "../../../core/option-text.js";
import type { Warning } from "../../../core/warning.js";
import { listOf, quote, suggest } from "../../../core/wording.js";
import type { Sheet } from "./contents.js";

export interface SheetOptions {
  readonly sheet?: string;
  readonly warn: (warning: Warning) => void;
}

type Worksheet = Sheet & { readonly part: string };

/** The sheet of that name, or else the first with values, of the visible ones if there is one. */
export async function chooseSheet(
  sheets: readonly Sheet[],
  hasValues: (part: string) => Promise<boolean>,
  { sheet: wanted, warn }: SheetOptions,
): Promise<Worksheet> {
  const worksheets = sheets.filter((sheet): sheet is Worksheet => sheet.part !== undefined);
  const [first] = worksheets;
  if (!first)
    throw new DataError("the workbook has no sheet of cells; save the one that holds the table");
  if (wanted !== undefined) {
    const named = worksheets.find(({ name }) => name === wanted);
    if (named) return named;
    const names = worksheets.map(({ name }) => name);
    throw new DataError(
      sheets.some(({ name }) => name === wanted)
        ? `the sheet ${quote(wanted)} is a chart, dialog or macro; the sheets of cells are ${listOf(names)}`
        : `it has no sheet ${quote(wanted)}; ${suggest(wanted, names, "sheets")}`,
    );
  }
  if (worksheets.length === 1) return first;
  const filled: Worksheet[] = [];
  for (const sheet of worksheets) if (await hasValues(sheet.part)) filled.push(sheet);
  const chosen = filled.find(({ isVisible }) => isVisible) ?? filled[0] ?? first;
  const others = filled.filter((sheet) => sheet !== chosen).map(({ name }) => name);
  if (others.length > 0)
    warn({
      code: "chosen-sheet",
      column: null,
      message: `the sheet ${quote(chosen.name)} was read, and not ${listOf(others)}. To choose, pass ${optionText("sheet")}.`,
    });
  return chosen;
}
