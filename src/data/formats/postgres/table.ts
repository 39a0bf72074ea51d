import { join } from "node:path";
import { DataError, OptionError } from "../../../core/errors.js";
import { optionText } from "../../../core/option-text.js";
import { quotePath } from "../../../core/wording.js";
import type { RawTable } from "../../raw-table.js";
import { checkOneProcess } from "../database-rules.js";
import type { Opening } from "../format.js";
import { Spool, type Spooled } from "../spool.js";
import { spooledTable } from "../spooled-table.js";
import { isPostgresUrl } from "./address.js";
import { moneyDecimals, typesOf } from "./column-types.js";
import { Connection } from "./connection.js";
import { decoderOf } from "./decoders.js";

/** The server gathers a fetch's rows before it sends them. Here they are taken one by one. */
const FETCH_ROWS = 20_000;

/** They last only for the transaction, and so suit a pooled connection too. */
const SETTINGS = {
  TimeZone: "UTC",
  DateStyle: "ISO",
  IntervalStyle: "postgres",
  extra_float_digits: "3",
  bytea_output: "hex",
  // Otherwise the plan would favour the first rows.
  cursor_tuple_fraction: "1",
};

async function spoolQuery(connection: Connection, sql: string, path: string): Promise<Spooled> {
  await connection.run("BEGIN READ ONLY");
  const settings = Object.entries(SETTINGS).map(
    ([name, value]) => `pg_catalog.set_config('${name}', '${value}', true)`,
  );
  await connection.run(`SELECT ${settings.join(", ")}`);
  await connection.run(`DECLARE result NO SCROLL CURSOR FOR ${sql}`);
  const fields = await connection.run("FETCH 0 FROM result");
  if (fields.length === 0)
    throw new DataError("the query must select at least one column", { code: "invalid-query" });
  const types = await typesOf(connection, fields);
  const decimals = types.some(({ name }) => name === "money") ? await moneyDecimals(connection) : 0;
  const spool = new Spool(
    path,
    fields.map(({ name }) => name),
    types.map((type) => decoderOf(type, decimals)),
  );
  try {
    for (let fetched = FETCH_ROWS; fetched === FETCH_ROWS; ) {
      fetched = 0;
      await connection.run(`FETCH ${FETCH_ROWS} FROM result`, (row) => {
        spool.add(row);
        fetched++;
      });
    }
    return spool.finish();
  } finally {
    spool.close();
  }
}

/** The result of the request's query, as the server at the URL gives it. */
export async function openPostgres(
  url: string,
  { request, scratch, run }: Opening,
): Promise<RawTable> {
  if (!isPostgresUrl(url))
    throw new DataError(
      "only URLs that begin with postgres:// or postgresql:// are read; give anything else, a SQLite database too, as the path of a file",
    );
  if (!request.sql?.trim())
    throw new OptionError(
      "sql",
      `${quotePath(url)} is a database, and so needs a query; pass ${optionText("sql")}, such as SELECT * FROM a_table`,
    );
  checkOneProcess(request);
  const connection = await Connection.open(url, run.signal);
  try {
    return spooledTable(await spoolQuery(connection, request.sql, join(scratch, "result")));
  } finally {
    await connection.close();
  }
}
