import { type ScalarKind, wrongKind } from "../core/columns.js";
import { messageOf } from "../core/errors.js";
import type { SourceField } from "../core/pipeline.js";
import { type Database, identifier } from "./database.js";
import type { RawColumn, RawTable } from "./raw-table.js";
import { converted, isMisfit, kindFrom, kindsSeen, MISFIT, type TextKind } from "./text-values.js";

const SAMPLE_ROWS = 1000;

export interface TypingPlan {
  /** Kinds that the caller has fixed. */
  readonly kinds: ReadonlyMap<string, ScalarKind>;
  /** Kinds to try before inferring any. */
  readonly guesses: readonly SourceField[];
  /** Whether whole numbers need an integer type, as they do for a user's SQL. */
  readonly integers: boolean;
}

async function inferKinds(
  database: Database,
  raw: RawTable,
  columns: readonly RawColumn[],
  plan: TypingPlan,
  limit: string,
): Promise<Map<RawColumn, TextKind | undefined>> {
  if (columns.length === 0) return new Map();
  // One column of all the texts, so that the long expression is planned once however wide the file.
  const texts = columns.map(({ value }) => value).join(", ");
  const seen = await database.query(`SELECT position, ${kindsSeen("text")} FROM (
    SELECT unnest(range(${columns.length})) AS position, unnest([${texts}]) AS text FROM (FROM ${raw.relation} ${limit})
  ) GROUP BY position`);
  const masks = new Map(
    seen.getRowsJS().map(([position, mask]) => [Number(position), Number(mask)]),
  );
  return new Map(
    columns.map((column, position) => {
      const kind = kindFrom(masks.get(position) ?? 0);
      if (column.typing === "string" && kind && kind !== "date") return [column, "category"];
      return [column, kind === "integer" && !plan.integers ? "number" : kind];
    }),
  );
}

async function misfitError(
  database: Database,
  raw: RawTable,
  { name, value }: RawColumn,
  kind: Exclude<ScalarKind, "category">,
): Promise<Error> {
  const [row, text] = (await database.firstRow(`SELECT row, text
    FROM (SELECT row_number() OVER () AS row, ${value} AS text FROM ${raw.relation})
    WHERE ${isMisfit("text", kind)} ORDER BY row LIMIT 1`))!;
  return wrongKind({ name, kind }, Number(row), text);
}

/**
 * Defines the view `view` over the raw table, with text turned into values, and runs `use`.
 *
 * Kinds are guessed from the first rows, and every later value is checked as it is converted. If
 * one does not fit, kinds are inferred from all the rows and `use` runs again. Returns the kinds.
 */
export async function withTypedView(
  database: Database,
  raw: RawTable,
  view: string,
  plan: TypingPlan,
  use: (converts: boolean) => Promise<unknown>,
): Promise<SourceField[]> {
  const open = raw.columns.filter(
    ({ name, typing }) => typing !== "typed" && !plan.kinds.has(name),
  );
  const guesses = new Map(plan.guesses.map(({ name, kind }) => [name, kind]));
  const unknown = open.filter(({ name }) => !guesses.has(name));
  const inferred = await inferKinds(database, raw, unknown, plan, `LIMIT ${SAMPLE_ROWS}`);
  for (const column of open) inferred.set(column, guesses.get(column.name) ?? inferred.get(column));
  const inferFully = async (columns: readonly RawColumn[]) => {
    for (const [column, kind] of await inferKinds(database, raw, columns, plan, "")) {
      inferred.set(column, kind ?? inferred.get(column));
    }
  };
  await inferFully(open.filter((column) => !inferred.get(column)));

  for (let guessing = true; ; guessing = false) {
    let converts = false;
    const expressions = raw.columns.map((column, index) => {
      const { name, value, typing } = column;
      const kind =
        plan.kinds.get(name) ??
        inferred.get(column) ??
        (typing === "string" ? "category" : "number");
      const asItIs = typing === "typed" || (typing === "string" && kind === "category");
      converts ||= !asItIs;
      return `${asItIs ? value : converted(value, kind, index)} AS ${identifier(name)}`;
    });
    await database.query(
      `CREATE OR REPLACE TEMP VIEW ${view} AS SELECT ${expressions.join(", ")} FROM ${raw.relation}`,
    );
    try {
      await use(converts);
      return [...inferred].flatMap(([{ name }, kind]) => (kind ? { name, kind } : []));
    } catch (error) {
      const column = raw.columns[Number(new RegExp(`${MISFIT}(\\d+)`).exec(messageOf(error))?.[1])];
      const fixed = column && plan.kinds.get(column.name);
      if (column && fixed && fixed !== "category")
        throw await misfitError(database, raw, column, fixed);
      if (!column || !guessing) throw error;
      await inferFully(open.filter((other) => inferred.get(other) !== "category"));
    }
  }
}
