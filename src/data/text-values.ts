import type { SourceField } from "../core/pipeline.js";
import { MISSING_WORDS } from "../core/tables/parse-text.js";
import { literal } from "./database.js";

// SQL that reads text as values. Inference and conversion share it, so they cannot disagree.

export type TextKind = SourceField["kind"];

/** Marks the error raised by a value that does not fit its column's kind. */
export const MISFIT = "firesteel misfit in column ";

const NAMED_MONTH_FORMATS = [
  "%b %d %Y",
  "%b %d, %Y",
  "%B %d, %Y",
  "%d %b %Y",
  "%d %B %Y",
  "%d-%b-%Y",
];

/** DuckDB's trim is slow, and most text needs none. */
function trimmed(text: string): string {
  return `CASE WHEN prefix(${text}, ' ') OR suffix(${text}, ' ') THEN nullif(trim(${text}), '') ELSE ${text} END`;
}

function isMissing(text: string): string {
  // Not IN, which DuckDB plans as a join: with one for each column, a wide file exhausts memory.
  return `list_contains([${MISSING_WORDS.map(literal).join(", ")}], lower(trim(coalesce(${text}, ''))))`;
}

/** The value, or NULL if the text is not of that kind. */
function attempt(text: string, kind: Exclude<TextKind, "category">): string {
  switch (kind) {
    case "integer":
      return `CASE WHEN regexp_full_match(${text}, ' *[-+]?[0-9]+ *') THEN try_cast(${text} AS BIGINT) END`;
    case "number":
      // DuckDB would read 2024_03 as 202403.
      return `CASE WHEN NOT contains(${text}, '_') THEN nullif(try_cast(${text} AS DOUBLE), 'NaN') END`;
    case "boolean":
      return `CASE lower(trim(${text})) WHEN 'true' THEN true WHEN 'false' THEN false
        WHEN '1' THEN true WHEN '0' THEN false END`;
    case "date":
      // A plain TIMESTAMP would drop an offset from UTC, but it is the faster cast.
      return `CASE
        WHEN ${text} LIKE '____-__-__' OR ${text} LIKE '____-__-_____:__:__'
          OR regexp_matches(${text}, '^ *\\d{4}[-/]\\d\\d?[-/]\\d\\d?([T ][0-9:.]*)? *$') THEN try_cast(${text} AS TIMESTAMP)
        WHEN regexp_matches(${text}, '^ *\\d{4}[-/]\\d\\d?[-/]\\d\\d?[T ]\\d') THEN
          try_cast(regexp_replace(${text}, '([T ]\\d\\d:\\d\\d)([-+Z])', '\\1:00\\2') AS TIMESTAMPTZ)::TIMESTAMP
        WHEN regexp_matches(${text}, '[A-Za-z]{3}.*\\d{4} *$') THEN
          try_strptime(trim(${text}), [${NAMED_MONTH_FORMATS.map(literal).join(", ")}])
        END`;
  }
}

/** True for text that is neither missing nor of the kind. */
export function isMisfit(text: string, kind: Exclude<TextKind, "category">): string {
  return `(${attempt(text, kind)} IS NULL AND NOT ${isMissing(text)})`;
}

/** The value. A misfit stops the query, with `index` in its message. */
export function converted(text: string, kind: TextKind, index: number): string {
  if (kind === "category") return trimmed(text);
  return `coalesce(${attempt(text, kind)}, CASE WHEN NOT ${isMissing(text)} THEN error('${MISFIT}${index}') END)`;
}

const SEEN = { integer: 1, number: 2, boolean: 4, date: 8, category: 16 } as const;

/** An aggregate with one bit for each kind of value in the column. */
export function kindsSeen(text: string): string {
  // A leading zero marks a code, such as a postcode, and not an amount.
  return `bit_or(CASE WHEN ${isMissing(text)} THEN 0
    WHEN regexp_full_match(${text}, ' *0[0-9]+ *') THEN ${SEEN.category}
    WHEN ${attempt(text, "integer")} IS NOT NULL THEN ${SEEN.integer}
    WHEN ${attempt(text, "number")} IS NOT NULL THEN ${SEEN.number}
    WHEN ${attempt(text, "boolean")} IS NOT NULL THEN ${SEEN.boolean}
    WHEN ${attempt(text, "date")} IS NOT NULL THEN ${SEEN.date}
    ELSE ${SEEN.category} END)`;
}

/** The kind that holds all that was seen, or undefined if nothing was. */
export function kindFrom(seen: number): TextKind | undefined {
  if (seen === 0) return undefined;
  if (seen === (SEEN.integer | SEEN.number)) return "number";
  return (Object.keys(SEEN) as TextKind[]).find((kind) => SEEN[kind] === seen) ?? "category";
}
