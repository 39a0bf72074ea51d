import type { Cells, RawBatch, RawTable, Relation } from "../raw-table.js";
import { planColumns } from "./column-plans.js";
import { type Database, identifier } from "./database.js";
import { type Fetched, fetchCells } from "./fetch-cells.js";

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
  const values = columns.reduce((total, { plan }) => total + (plan.width ?? 1), 0);
  const [count = 0, width = 1] = (await database.firstRow(
    `SELECT count(*), ${values}${texts.join("")} FROM ${copy}`,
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

/** A table that DuckDB holds or reads. */
export async function relationTable(database: Database, relation: Relation): Promise<RawTable> {
  const { from, columns } = relation;
  await database.allowColumns(columns.length);
  const plans = await planColumns(database, from, columns);
  return {
    fields: columns.map(({ name }, at) => ({ name, kind: plans[at]!.kind })),
    relation,
    async *scan(wanted, { batchValues, sampleRows }) {
      const fetched = wanted.map(({ field, expectation }) => {
        const column = { value: columns[field]!.value, plan: plans[field]! };
        return expectation === "text" && column.plan.isExact ? inDigits(column) : column;
      });
      if (batchValues && wanted.length > 0)
        yield* fetchInBatches(database, from, fetched, batchValues);
      else
        yield await fetchBatch(
          database,
          sampleRows ? `(FROM ${from} LIMIT ${sampleRows})` : from,
          fetched,
        );
    },
  };
}
