import { existsSync } from "node:fs";
import { realpath, stat } from "node:fs/promises";
import { pathToFileURL } from "node:url";
import { DataError, OptionError } from "../../../core/errors.js";
import { optionText } from "../../../core/option-text.js";
import { listOf, quotePath } from "../../../core/wording.js";
import { changedWhileRead } from "../../files/bytes.js";
import type { PlainFile } from "../../files/file-types.js";
import type { RawTable } from "../../raw-table.js";
import {
  checkOneProcess,
  failedQuery,
  missingDriver,
  NOT_ONE_SELECT,
  wordsOf,
} from "../database-rules.js";
import type { Opening } from "../format.js";
import { spooledTable } from "../spooled-table.js";
import type { Outcome } from "./job.js";
import { runApart } from "./run-apart.js";

/** The header has this version at this place if commits go to a -wal file first. */
const [VERSION_OFFSET, WAL_VERSION] = [19, 2];
const [HEADER_BYTES, PAGE_SIZE_OFFSET] = [100, 16];
const LISTED_TABLES = 30;
const DAMAGED = "the SQLite database is cut off or damaged";

/** SQLite itself would take the missing end of a page for zeros, and give wrong rows. */
function checkWholePages({ head, size }: PlainFile): void {
  const stated = size < HEADER_BYTES ? 0 : head.readUInt16BE(PAGE_SIZE_OFFSET);
  // The largest size does not fit in two bytes.
  if (size % (stated === 1 ? 1 << 16 : stated) !== 0)
    throw new DataError(`${DAMAGED} (it ends within a page)`);
}

function failureOf(outcome: Exclude<Outcome, { kind: "done" }>, { name }: PlainFile): Error {
  if (outcome.kind === "no-driver") return missingDriver(outcome.advice);
  if (outcome.kind === "needs-query") {
    if (outcome.tables.length === 0) return new DataError("the database has no tables");
    return new OptionError(
      "sql",
      `${quotePath(name)} has the tables ${listOf(outcome.tables, LISTED_TABLES)}; choose with ${optionText("sql")}, such as SELECT * FROM a_table`,
    );
  }
  const { code, message } = outcome;
  // A system's error is from writing the spool, which the reader explains by its code.
  if (/^E[A-Z]+$/.test(code)) return Object.assign(new Error(message), { code, syscall: "write" });
  if (code === "SQLITE_ERROR") return failedQuery(message);
  if (code === "SQLITE_READONLY") return failedQuery(NOT_ONE_SELECT);
  if (/^SQLITE_(CORRUPT|NOTADB)/.test(code))
    return new DataError(`${DAMAGED} (${wordsOf(message)})`);
  if (/^SQLITE_(BUSY|LOCKED)/.test(code))
    return new DataError("another program has locked the database; try again when it has finished");
  if (/^SQLITE_(READONLY_|CANTOPEN)/.test(code))
    return new DataError(
      "its -wal or -journal file cannot be applied without writing; open the database once with sqlite3, or copy it with those files to a folder of your own",
    );
  return new DataError(wordsOf(message));
}

/** The result of the request's query, or without one the database's only table. */
export async function openSqlite(
  files: readonly PlainFile[],
  { request, scratch, run }: Opening,
): Promise<RawTable> {
  const [file, other] = files as [PlainFile, PlainFile?];
  if (other) throw new DataError("it has several SQLite databases; name one of them");
  checkOneProcess(request);
  checkWholePages(file);
  const isLogged = file.head[VERSION_OFFSET] === WAL_VERSION;
  if (isLogged && file.path.startsWith(scratch))
    throw new DataError(
      "it is a SQLite database in WAL mode, whose latest rows may be in a -wal file; give the path of the unpacked database, with any such file beside it",
    );
  // The log lies beside the file itself, and not beside a link to it.
  const path = await realpath(file.path);
  const before = await stat(path);
  // With no log, nobody has it open, and to open it in the usual way would leave two files behind.
  const isAtRest = isLogged && !existsSync(`${path}-wal`);
  const uri = `${pathToFileURL(path).href}?mode=ro${isAtRest ? "&immutable=1" : ""}`;
  const job = { uri, sql: request.sql, spoolPath: `${file.stem}.result` };
  const outcome = await runApart(job, run.signal);
  // It was then read without a lock.
  if (isAtRest && (await stat(path)).mtimeMs !== before.mtimeMs) throw changedWhileRead();
  if (outcome.kind !== "done") throw failureOf(outcome, file);
  for (const warning of outcome.warnings) request.warn(warning);
  return spooledTable(outcome.spooled);
}
