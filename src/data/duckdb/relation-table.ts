import type { Slot } from "../../core/frames/vectors.js";
import type { Cells, RawBatch, RawTable, Relation } from "../raw-table.js";
import { type ColumnPlan, planColumns } from "./column-plans.js";
import { type Database, identifier } from "./database.js";
import { countRows, type Fetched, fetchCells, streamTypedCells } from "./fetch-cells.js";
import { isSparse, SPARK_VECTOR, sizeOf } from "./spark-vectors.js";

/** What a file says of a column that its SQL type does not. */
export interface ColumnNotes {
  readonly isSeconds?: boolean;
  readonly slots?: readonly Slot[];
}

function hasLongIntegers({ typed }: Cells): boolean {
  const values = typed?.values ?? [];
  for (let row = 0; row < values.length; row++) if (Math.abs(values[row]!) >= 2 ** 53) return true;
  return false;
}

const inDigits = ({ value, plan }: Fetched): Fetched => ({ value, plan: { text: plan.text } });

/** Fetches the columns, and then the digits of any that turn out to hold long integers. */
async function fetchBatch(
  database: Database,
  from: string,
  columns: readonly Fetched[],
): Promise<RawBatch> {
  const { rowCount, cells } = await fetchCells(database, from, columns);
  const long = columns.filter(({ plan }, at) => plan.mayBeLong && hasLongIntegers(cells[at]!));
  if (long.length === 0) return { rowCount, cells };
  const digits = await fetchCells(database, from, long.map(inDigits));
  return {
    rowCount,
    cells: cells.map((own, at) => digits.cells[long.indexOf(columns[at]!)] ?? own),
  };
}

/** The rows wait in a numbered copy, which DuckDB moves to disk, so that any range is found at once. */
async function* fetchInBatches(
  database: Database,
  from: string,
  columns: readonly Fetched[],
  batchValues: number,
): AsyncGenerator<RawBatch> {
  const copy = database.freshName();
  const fields = columns.map(({ value }, at) => `${value} AS field${at}`);
  await database.query(
    `CREATE TEMP TABLE ${copy} AS SELECT row_number() OVER () - 1 AS place, ${fields.join(", ")} FROM ${from}`,
  );
  const copied = columns.map(({ plan }, at) => ({ value: `field${at}`, plan }));
  // A long text counts as several values.
  const texts = copied
    .filter(({ plan }) => plan.isDeclared)
    .map(({ value, plan }) => ` + coalesce(avg(strlen(${plan.text(value)})), 0) / 8`);
  const values = copied.map(({ value, plan }) =>
    plan.isSparse
      ? `1 + coalesce(avg(coalesce(len(${value}.values), ${plan.width})), 0)`
      : (plan.width ?? 1),
  );
  const [count = 0, width = 1] = (await database.firstRow(
    `SELECT count(*), list_sum([${values.join(", ")}])${texts.join("")} FROM ${copy}`,
  ))!.map(Number);
  const size = Math.ceil(batchValues / width);
  for (let first = 0; first < Math.max(1, count); first += size) {
    const range = `(FROM ${copy} WHERE place >= ${first} AND place < ${first + size})`;
    yield await fetchBatch(database, range, copied);
  }
  await database.query(`DROP TABLE ${copy}`);
}

/** The columns of a table or query. */
export async function relationOf(database: Database, from: string): Promise<Relation> {
  const described = await database.describe(from);
  return {
    from,
    columns: described.map(({ name, type }) => ({ name, type, value: identifier(name) })),
  };
}

/** Spark's vectors stay nested values unless all are of one size. */
async function asSparkVectors(database: Database, from: string, column: Fetched): Promise<Fetched> {
  const { value, plan } = column;
  const [least, most, hasSparse] = (await database.firstRow(
    `SELECT min(${sizeOf(value)}), max(${sizeOf(value)}), bool_or(${isSparse(value)}) FROM ${from}`,
  ))!;
  const width = Number(least);
  if (least !== most || !(width > 0)) return column;
  return hasSparse
    ? { value, plan: { ...plan, width, isSparse: true } }
    : { value: `(${value}).values`, plan: { ...plan, width } };
}

function noted(plan: ColumnPlan, { isSeconds, slots }: ColumnNotes = {}): ColumnPlan {
  if (!isSeconds) return { ...plan, slots };
  return { ...plan, kind: "seconds", typed: { ...plan.typed!, kind: "seconds" } };
}

/** The columns, with those of integers that prove to be short planned as plain numbers. */
async function withShortIntegers(
  database: Database,
  from: string,
  columns: readonly Fetched[],
): Promise<readonly Fetched[]> {
  const open = columns.filter(({ plan }) => plan.mayBeLong);
  if (open.length === 0) return columns;
  const tests = open.map(({ value }) => `max(abs(${value}::DOUBLE)) >= 2 ** 53`);
  const areLong = (await database.firstRow(`SELECT ${tests.join(", ")} FROM ${from}`))!;
  const short = new Set(open.filter((_, at) => !areLong[at]));
  return columns.map((column) =>
    short.has(column)
      ? { ...column, plan: { ...column.plan, kind: "number", mayBeLong: false } }
      : column,
  );
}

function plannedTable(
  database: Database,
  relation: Relation,
  planned: readonly Fetched[],
): RawTable {
  const { from, columns } = relation;
  return {
    fields: columns.map(({ name }, at) => ({ name, kind: planned[at]!.plan.kind })),
    relation,
    estimateRows: () => countRows(database, from),
    settled: async () =>
      plannedTable(database, relation, await withShortIntegers(database, from, planned)),
    async *scan(wanted, { batchValues, sampleRows, isBorrowed }) {
      const fetched = wanted.map(({ field, expectation }) => {
        const column = planned[field]!;
        return expectation === "text" && column.plan.isExact ? inDigits(column) : column;
      });
      if (!batchValues || wanted.length === 0) {
        const rows = sampleRows ? `(FROM ${from} LIMIT ${sampleRows})` : from;
        return yield await fetchBatch(database, rows, fetched);
      }
      const isTyped = fetched.every(({ plan }) => plan.typed && !plan.mayBeLong && !plan.width);
      const inBatches = isBorrowed && isTyped ? streamTypedCells : fetchInBatches;
      yield* inBatches(database, from, fetched, batchValues);
    },
  };
}

/** A table that DuckDB holds or reads. */
export async function relationTable(
  database: Database,
  relation: Relation,
  notes: readonly ColumnNotes[] = [],
): Promise<RawTable> {
  const { from, columns } = relation;
  await database.allowColumns(columns.length);
  const plans = await planColumns(database, from, columns);
  const planned: Fetched[] = [];
  for (const [at, { value, type }] of columns.entries()) {
    const column = { value, plan: noted(plans[at]!, notes[at]) };
    planned.push(type === SPARK_VECTOR ? await asSparkVectors(database, from, column) : column);
  }
  return plannedTable(database, relation, planned);
}
