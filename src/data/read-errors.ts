import { tmpdir } from "node:os";
import { codeOf, DataError, FileError, FiresteelError, messageOf } from "../core/errors.js";
import { fileError, systemCause } from "../core/system/files.js";
import { explainAllocation, memoryAdvice } from "../core/system/memory.js";
import { quotePath } from "../core/wording.js";
import type { Part, PlainFile } from "./files/file-types.js";

export const TABLE_REMEDY = "choose fewer rows or columns with a query";

/** The first paragraph of a DuckDB message, on one line. */
export function gist(message: string): string {
  const [paragraph] = message
    .replace(/^Failed to extract statements: /, "")
    .split(/\n\s*\n|\nLINE \d/);
  return paragraph!
    .replace(/^[A-Za-z ]+ Error: /, "")
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim()
    .slice(0, 400);
}

export function isFromDatabase(error: unknown): boolean {
  return (
    !(error instanceof FiresteelError) &&
    /^(Failed to extract statements: )?[A-Za-z ]+ Error: /.test(messageOf(error))
  );
}

/** If there are several parts, names this one in what is wrong with it. */
export function namingPart({ name }: Part, parts: readonly Part[], error: unknown): unknown {
  return error instanceof DataError && parts.length > 1
    ? new DataError(`in ${quotePath(name)}, ${error.message}`)
    : error;
}

export function inPart<Result>(
  part: Part,
  parts: readonly Part[],
  work: () => Promise<Result>,
): Promise<Result> {
  return work().catch((error: unknown) => Promise.reject(namingPart(part, parts, error)));
}

const NO_ROOM: Readonly<Record<string, string>> = {
  ENOSPC: "No space left on device",
  EDQUOT: "Disk quota exceeded",
  EFBIG: "File too large",
};

/** If a temporary file could not be written, an error that says so: the input is not at fault. */
export function scratchFailure(error: unknown): FileError | undefined {
  const message = messageOf(error);
  const isDatabaseWrite =
    isFromDatabase(error) &&
    /^(IO Error: (Could not write|Failed to create)|Out of Memory Error: failed to offload)|^IO Error: .*duckdb_temp/.test(
      message,
    );
  // Reading never runs out of room, so such an error is from our own copy of the input.
  const code = Object.keys(NO_ROOM).find(
    (errorCode) =>
      codeOf(error) === errorCode || (isDatabaseWrite && message.includes(NO_ROOM[errorCode]!)),
  );
  if (!code && !isDatabaseWrite) return undefined;
  const cause = Object.assign(new Error(gist(message), { cause: error }), {
    code: message.includes("failed to offload") ? "ENOSPC" : code,
  });
  return new FileError(
    tmpdir(),
    `cannot write temporary files in ${quotePath(tmpdir())}: ${systemCause(cause)}; make room there, or set TMPDIR to another folder`,
    { cause },
  );
}

/** Why Parquet could not be decoded, given the decoder's words. A valid file is not called damaged. */
export function parquetCause(detail: string): string {
  if (
    /unsupported|not supported|only supported|not implemented|out of range|overflow/i.test(detail)
  )
    return `the Parquet data has something that cannot be decoded (${detail}); write it again with pyarrow's defaults, or leave that column out`;
  return `the Parquet data is cut off or damaged (${detail})`;
}

/** A failure while reading, as a one-line error that names the file. */
export function explainReadError(
  error: unknown,
  path: string,
  files: readonly PlainFile[] = [],
): unknown {
  const prefix = `cannot read ${quotePath(path)}`;
  if (error instanceof DataError) {
    const { column, row, code } = error;
    return code === "invalid-data"
      ? new DataError(`${prefix}: ${error.message}`, { column, row })
      : error;
  }
  const shortage = explainAllocation(error, `reading ${quotePath(path)}`);
  if (codeOf(shortage) === "out-of-memory") return shortage;
  const message = messageOf(error);
  const [file] = files;
  if (!file || !isFromDatabase(error))
    return scratchFailure(error) ?? fileError("read", path, error);
  const spill = scratchFailure(error);
  if (spill) return spill;
  if (message.startsWith("Out of Memory")) {
    return new FiresteelError(
      "out-of-memory",
      `${prefix}: it does not fit in memory; ${memoryAdvice(TABLE_REMEDY)}`,
      {
        cause: error,
      },
    );
  }
  const detail = files.reduce((text, part) => text.replaceAll(part.path, part.name), gist(message));
  const cause = file.format === "parquet" ? parquetCause(detail) : detail;
  return new DataError(`${prefix}: ${cause}`, { cause: error });
}

/** A failure of the user's query on a file. One for want of memory or room is returned as it is. */
export function explainQueryError(error: unknown): unknown {
  const message = messageOf(error);
  if (!isFromDatabase(error) || scratchFailure(error) || message.startsWith("Out of Memory"))
    return error;
  const advice = message.includes("Table with name") ? "The file is the table data." : "$&";
  return new DataError(`the query failed: ${gist(message).replace(/Did you mean.*|$/, advice)}`, {
    code: "invalid-query",
    cause: error,
  });
}
