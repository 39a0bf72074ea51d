// How a column of each SQL type becomes cells.

import type { Slot } from "../../core/frames/vectors.js";
import type { RawField, RelationColumn, TypedKind } from "../raw-table.js";
import type { Database } from "./database.js";

const NUMBER = String.raw`(?:DOUBLE|FLOAT|DECIMAL\([\d,]+\)|U?(?:[A-Z]+INT|INTEGER))`;
const LIST_OF_NUMBERS = new RegExp(String.raw`^${NUMBER}\[(\d*)\]$`);

export interface ColumnPlan {
  /** What its cells are, if that is known from the type. */
  readonly kind?: RawField["kind"];
  /** The SQL of its values as text, given the SQL of the column. */
  text(column: string): string;
  /** Set if it is typed: its kind, and the SQL of a double or a float. */
  readonly typed?: {
    readonly kind: TypedKind;
    readonly isSingle?: boolean;
    value(column: string): string;
  };
  /** Set for integers that may be past 2^53. */
  readonly mayBeLong?: boolean;
  /** Set if its text has digits that a double may lack. */
  readonly isExact?: boolean;
  /** Set for lists of numbers that are all this long. */
  readonly width?: number;
  /** The names of its slots, if the file has them. */
  readonly slots?: readonly Slot[];
  /** Set for Spark's vectors, if some are sparse. */
  readonly isSparse?: boolean;
  /** Whether its text is JSON as DuckDB writes it. */
  readonly isJson?: boolean;
  /** Whether its text is strings, and no other values written out. */
  readonly isDeclared?: boolean;
}

const asText = (column: string) => `${column}::VARCHAR`;
const asDouble = (column: string) => `${column}::DOUBLE`;

function typedPlan(
  kind: TypedKind,
  value: (column: string) => string,
  isSingle = false,
): ColumnPlan {
  return { kind, text: asText, typed: { kind, value, isSingle } };
}

/** DuckDB rounds towards 1970, which would put an earlier moment in the next millisecond. */
function millisecondsOf(ticks: string, perMillisecond: number): string {
  return `(${ticks} // ${perMillisecond} - (${ticks} % ${perMillisecond} < 0)::BIGINT)::DOUBLE`;
}

function planOfType(type: string): ColumnPlan {
  if (type === "BOOLEAN") return typedPlan("boolean", (column) => `${column}::FLOAT`, true);
  if (type === "FLOAT") return typedPlan("number", (column) => column, true);
  if (type === "DATE") return typedPlan("date", (column) => `epoch(${column}) * 1000`);
  if (type === "TIMESTAMP_NS")
    return typedPlan("date", (column) => millisecondsOf(`epoch_ns(${column})`, 1e6));
  if (/^TIMESTAMP[\w ]*$/.test(type))
    return typedPlan("date", (column) => millisecondsOf(`epoch_us(${column})`, 1e3));
  if (type === "TIME_NS") return typedPlan("seconds", (column) => `epoch_ns(${column}) / 1e9`);
  if (/^(TIME|TIME WITH TIME ZONE|INTERVAL)$/.test(type))
    return typedPlan("seconds", (column) => `epoch(${column})`);
  const number = typedPlan("number", asDouble);
  if (/^(U?(BIGINT|HUGEINT)|DECIMAL\((1[6-9]|[23]\d),0\))$/.test(type))
    return { ...number, kind: undefined, mayBeLong: true, isExact: true };
  // DuckDB rounds twice in casting a long decimal, but only once in parsing its text.
  if (/^DECIMAL\((1[6-9]|[23]\d),\d+\)$/.test(type))
    return { ...typedPlan("number", (column) => `${column}::VARCHAR::DOUBLE`), isExact: true };
  if (new RegExp(`^${NUMBER}$`).test(type)) return number;
  if (/\]$|^(STRUCT|MAP|UNION)\(/.test(type))
    return { text: (column) => `to_json(${column})::VARCHAR`, isJson: true };
  if (type === "VARIANT")
    return { text: (column) => `nullif(${column}::JSON::VARCHAR, 'null')`, isJson: true };
  return { kind: "string", text: asText, isDeclared: true };
}

/** Looks at the rows only to find the lengths of lists. */
export async function planColumns(
  database: Database,
  from: string,
  columns: readonly RelationColumn[],
): Promise<ColumnPlan[]> {
  const plans: ColumnPlan[] = [];
  for (const { value, type, isUntyped } of columns) {
    const size = LIST_OF_NUMBERS.exec(type)?.[1];
    const [least, most] =
      size === ""
        ? (await database.firstRow(`SELECT min(len(${value})), max(len(${value})) FROM ${from}`))!
        : [size, size];
    const width = (least === most && Number(least ?? 0)) || undefined;
    plans.push(isUntyped ? { text: asText } : { ...planOfType(type), width });
  }
  return plans;
}
