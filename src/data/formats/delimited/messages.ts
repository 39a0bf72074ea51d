// What is said of a delimited file's faults, and of the lines that are left out.

import type { ParseProgress } from "../../../compute/reading.js";
import { DataError } from "../../../core/errors.js";
import { optionText } from "../../../core/option-text.js";
import type { Warning } from "../../../core/warning.js";
import { counted, grouped, quote } from "../../../core/wording.js";
import type { Tallies } from "../text-blocks.js";
import type { Dialect } from "./dialect.js";
import type { Ending } from "./ending.js";

export const LONGEST_LINE = 16 << 20;

const noQuotes = () => `if its quotes are ordinary letters, pass ${optionText("quotes", false)}`;

export function faultError(
  fault: NonNullable<ParseProgress["fault"]>,
  line: number,
  { first }: Dialect,
): DataError {
  if (fault === "long")
    return new DataError(`line ${line} is longer than 16 MB, or has a quote that is never closed`);
  if (fault === "unclosed")
    return new DataError(
      `line ${line} has a quoted field that is not closed properly; ${noQuotes()}`,
    );
  const [amount, stray] = fault.split("-");
  const model = first.line > 1 ? `line ${first.line}` : "the first line";
  const advice = stray ? "it has a stray quote" : "check its separators and quotes";
  return new DataError(
    `line ${line} has ${amount} fields than the ${first.fields.length} of ${model}; ${advice}`,
  );
}

const skipped = (message: string): Warning => ({ code: "skipped-lines", column: null, message });

export function titleWarning({ titles }: Dialect): Warning {
  return skipped(
    `${counted(titles.length, "line")} above the table, from ${quote(titles[0])}, will be left out. If that is wrong, pass ${optionText("skip")}.`,
  );
}

/** The warnings about a file that has been read to its end. */
export function lineWarnings({ notes }: Dialect, tallies: Tallies, { parts }: Ending): Warning[] {
  const left = [
    {
      what: notes.length > 1 ? "descriptive line" : "row of units",
      count: notes.length,
      line: notes[0]?.line,
    },
    { what: "empty row", ...tallies.of("emptyRows") },
    { what: "repeated header", ...tallies.of("repeatedHeaders") },
    ...parts.map((part) => ({ ...part, line: tallies.line + part.line })),
  ];
  const warnings = left
    .filter(({ count }) => count > 0)
    .map(({ what, count, line }) => {
      const remedy =
        what === "repeated header"
          ? ""
          : ` To keep such rows, pass ${optionText("allRows", true)}.`;
      return skipped(
        `${counted(count, what)}, ${count > 1 ? "from" : "in"} line ${line}, will be left out.${remedy}`,
      );
    });
  const { count, line } = tallies.of("swallowedRows");
  // Among many texts of several lines, a few have the right number of commas by chance.
  if (count > tallies.of("manyLines").count / 2) {
    const others = count > 1 ? `, as do ${grouped(count - 1)} more` : "";
    const message = `a quoted value that begins in line ${line} holds what look like whole rows${others}; ${noQuotes()}.`;
    warnings.push({ code: "swallowed-rows", column: null, message });
  }
  return warnings;
}
