// What holds for every database.

import { isInCluster } from "../../core/cluster/cluster.js";
import { codeOf, DataError, FiresteelError, messageOf } from "../../core/errors.js";
import { withoutPasswords } from "../../core/passwords.js";
import type { Request } from "../request.js";

/** Each rank would run the query itself, and might get other rows, or another order. */
export function checkOneProcess({ share }: Request): void {
  if (share || isInCluster())
    throw new DataError(
      "each rank would get its own result from a database, perhaps in another order; write the result to a Parquet file, and train on that",
    );
}

/** A database's own words, on one line. */
export function wordsOf(message: string): string {
  return withoutPasswords(message.replace(/[\s\p{Cc}]+/gu, " ").trim()).slice(0, 400);
}

export function failedQuery(message: string): DataError {
  return new DataError(`the query failed: ${wordsOf(message)}`, { code: "invalid-query" });
}

export const NOT_ONE_SELECT = "it must be a single SELECT statement";

/** What to say when importing an optional driver has failed. */
export function driverAdvice(database: string, driver: string, error: unknown): string {
  const state =
    codeOf(error) === "ERR_MODULE_NOT_FOUND"
      ? "is not installed"
      : `does not load (${wordsOf(messageOf(error).split("\n")[0]!)})`;
  return `reading ${database} needs the package ${driver}, which ${state}; run npm install ${driver}`;
}

export function missingDriver(advice: string): FiresteelError {
  return new FiresteelError("addon-unavailable", advice);
}
