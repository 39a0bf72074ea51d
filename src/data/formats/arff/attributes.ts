// The types that an ARFF header declares, and how a value of each becomes a cell.

import { parseDecimal } from "../../../core/tables/parse-text.js";
import { listOf, quote } from "../../../core/wording.js";
import type { CellsBuilder } from "../../cells.js";
import type { RawField } from "../../raw-table.js";
import { DEFAULT_PATTERN, dateParser } from "./dates.js";
import { CLOSE, lineError, OPEN, type Token, tokenText } from "./lines.js";

export interface Attribute extends RawField {
  /** Completes "… which is not". */
  readonly expected: string;
  /** Adds a value, and returns whether it fits. With none, adds what a sparse row leaves out. */
  add(cells: CellsBuilder, row: number, text: string | undefined): boolean;
}

export function numericAttribute(name: string): Attribute {
  return {
    name,
    expected: "a number",
    add(cells, row, text = "0") {
      const value = parseDecimal(text) ?? (/^nan$/i.test(text) ? Number.NaN : undefined);
      if (value === undefined) return false;
      if (Math.abs(value) >= 2 ** 53 && /^-?\d+$/.test(text)) cells.literal(row, text);
      else cells.value(row, "number", value);
      return true;
    },
  };
}

/** Without `levels`, any string fits. */
function textAttribute(name: string, levels?: readonly string[]): Attribute {
  const known = levels && new Set(levels);
  return {
    name,
    kind: "string",
    expected: `one of its declared values, ${listOf(levels ?? [])}`,
    add(cells, row, text) {
      cells.string(row, text ?? levels?.[0] ?? "");
      return text === undefined || !known || known.has(text);
    },
  };
}

function dateAttribute(name: string, pattern: string, line: number): Attribute {
  const parse = dateParser(pattern);
  if (!parse)
    throw lineError(
      line,
      `has the date format ${quote(pattern)}, with a letter that is not supported; declare ${quote(name)} a string`,
    );
  return {
    name,
    kind: "date",
    expected: `a date in the format ${quote(pattern)}`,
    add(cells, row, text) {
      const moment = text === undefined ? 0 : parse(text);
      cells.value(row, "date", moment);
      return !Number.isNaN(moment);
    },
  };
}

/** Takes the tokens that follow `@attribute`. */
export function attributeOf([first, type, ...rest]: readonly Token[], line: number): Attribute {
  const name = tokenText(first);
  if (type === OPEN) {
    if (!rest.includes(CLOSE))
      throw lineError(line, `does not end the values of ${quote(name)}; add a }`);
    return textAttribute(name, rest.slice(0, rest.indexOf(CLOSE)).map(tokenText));
  }
  const word = tokenText(type).toLowerCase();
  if (/^(numeric|real|integer)(\[|$)/.test(word)) return numericAttribute(name);
  if (word === "string") return textAttribute(name);
  if (word === "date")
    return dateAttribute(name, typeof rest[0] === "string" ? rest[0] : DEFAULT_PATTERN, line);
  throw lineError(
    line,
    word === "relational"
      ? `makes ${quote(name)} relational, a table in each row; flatten it with Weka's MultiInstanceToPropositional filter`
      : `gives ${quote(name)} the type ${quote(tokenText(type))}; use numeric, string, date or {values}, and quote a name that has spaces`,
  );
}
