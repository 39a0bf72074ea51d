// DuckDB plans each expression and subquery apart, at a cost in time and memory that grows with the
// table's width. So the columns of a wide table go through one, as a list.

import { identifier } from "./database.js";

/** Up to this many columns are quicker one by one. */
export const MAX_APART = 200;

/** A relation of every value as `text`, with the `position` of its column. */
export function stacked(relation: string, values: readonly string[]): string {
  // A list that is made inside unnest takes time by the square of its length.
  const lists = `SELECT [${values.join(", ")}] AS texts FROM ${relation}`;
  return `(SELECT unnest(range(${values.length})) AS position, unnest(texts) AS text FROM (${lists}))`;
}

export interface Projected {
  readonly name: string;
  readonly value: string;
  /** Returns the SQL that converts a value, given the value's. By default it is unchanged. */
  readonly make?: (value: string) => string;
}

/** Groups the indices of columns that share a conversion, and returns only the large groups. */
function largeGroups(columns: readonly Projected[]): number[][] {
  const groups = new Map<string, number[]>();
  for (const [index, { make }] of columns.entries()) {
    if (!make) continue;
    const expression = make("item");
    if (!groups.has(expression)) groups.set(expression, []);
    groups.get(expression)!.push(index);
  }
  return [...groups.values()].filter(({ length }) => length > MAX_APART);
}

/** A query for these columns. The values of those that are made alike must be of one type. */
export function projection(relation: string, columns: readonly Projected[]): string {
  const groups = largeGroups(columns);
  const listed = new Map(
    groups.flatMap((indices, group) =>
      indices.map((index, place) => [index, `list${group}[${place + 1}]`] as const),
    ),
  );
  const lists = groups.map((indices, group) => {
    const values = indices.map((index) => columns[index]!.value);
    const made = columns[indices[0]!]!.make!("item");
    return `list_transform([${values.join(", ")}], lambda item: ${made}) AS list${group}`;
  });
  const singles = columns.flatMap(({ value, make }, index) =>
    listed.has(index) ? [] : `${make?.(value) ?? value} AS single${index}`,
  );
  const named = columns.map(
    ({ name }, index) => `${listed.get(index) ?? `single${index}`} AS ${identifier(name)}`,
  );
  return `SELECT ${named.join(", ")} FROM (SELECT ${[...lists, ...singles].join(", ")} FROM ${relation})`;
}
