import type Database from "libsql";
import { codeOf, messageOf } from "../../../core/errors.js";
import type { Warning } from "../../../core/warning.js";
import { quote } from "../../../core/wording.js";
import { driverAdvice, NOT_ONE_SELECT } from "../database-rules.js";
import { Spool } from "../spool.js";
import { ColumnDecoder, type Value } from "./decoder.js";
import type { Job, Outcome } from "./job.js";

/** How long to wait for a writer's lock. */
const BUSY_MILLISECONDS = 5000;
const QUOTED_OR_COMMENT = /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--[^\n]*|\/\*.*?(?:\*\/|$)/gs;
const TABLES = String.raw`SELECT name, type FROM pragma_table_list
  WHERE schema = 'main' AND type <> 'shadow' AND name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY name`;

/** The driver would pass over a second statement in silence. */
function isOneQuery(sql: string): boolean {
  const bare = sql.replace(QUOTED_OR_COMMENT, (token) => (/^[-/]/.test(token) ? " " : "''"));
  return /^\s*(SELECT|WITH|VALUES)\b[^;]*(;[;\s]*)?$/i.test(bare) && !sql.includes("\0");
}

function guessedDates(name: string, { dateUnit }: ColumnDecoder): Warning[] {
  if (!dateUnit) return [];
  const message = `${quote(name)} is declared as dates but has numbers, which were read as ${dateUnit.name}. If that is wrong, convert it in the query.`;
  return [{ code: "converted-values", column: name, message }];
}

function spoolQuery(database: Database.Database, sql: string, path: string): Outcome {
  const statement = isOneQuery(sql) ? database.prepare(sql) : undefined;
  const columns = statement?.columns() ?? [];
  if (!statement || columns.length === 0)
    return { kind: "failed", code: "SQLITE_ERROR", message: NOT_ONE_SELECT };
  const names = columns.map(({ name }) => name);
  const decoders = columns.map(({ type }) => new ColumnDecoder(type));
  const spool = new Spool(path, names, decoders);
  try {
    for (const row of statement.raw().safeIntegers().iterate()) spool.add(row as (Value | null)[]);
    const spooled = spool.finish();
    const warnings = decoders.flatMap((decoder, at) => guessedDates(names[at]!, decoder));
    return { kind: "done", spooled, warnings };
  } finally {
    spool.close();
  }
}

function spoolJob(database: Database.Database, { sql, spoolPath }: Job): Outcome {
  // This also shows a damaged file to be so, before the query can be blamed.
  const listed = database.prepare(TABLES).raw().all() as [name: string, type: string][];
  if (sql !== undefined) return spoolQuery(database, sql, spoolPath);
  const tables = listed.filter(([, type]) => type !== "view");
  if (tables.length !== 1) return { kind: "needs-query", tables: listed.map(([name]) => name) };
  return spoolQuery(database, `SELECT * FROM "${tables[0]![0].replaceAll('"', '""')}"`, spoolPath);
}

/** Blocks its thread until the whole result is in the spool. */
export async function runQuery(job: Job): Promise<Outcome> {
  let Driver: typeof Database;
  try {
    Driver = (await import("libsql")).default;
  } catch (error) {
    return { kind: "no-driver", advice: driverAdvice("SQLite", "libsql", error) };
  }
  try {
    const database = new Driver(job.uri);
    database.exec(`PRAGMA busy_timeout = ${BUSY_MILLISECONDS}; PRAGMA query_only = true`);
    return spoolJob(database, job);
  } catch (error) {
    return { kind: "failed", code: String(codeOf(error) ?? ""), message: messageOf(error) };
  }
}
