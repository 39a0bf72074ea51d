import { stat } from "node:fs/promises";
import { isDeepStrictEqual } from "node:util";
import { readRange } from "../files/bytes.js";
import { SQLITE_MARK } from "../files/file-types.js";
import { addressOf, isPostgresUrl } from "./postgres/address.js";

async function identityOf(path: string): Promise<unknown[] | undefined> {
  if (isPostgresUrl(path)) {
    const { host, port, dbname, user, options } = addressOf(path);
    // Another user or search path may see other tables by the same names.
    return [host.toLowerCase(), port, dbname, user, options];
  }
  const status = await stat(path, { bigint: true });
  // To look into a pipe would use it up.
  if (!status.isFile()) return undefined;
  const start = await readRange(path, 0, SQLITE_MARK.length);
  return start.toString("latin1") === SQLITE_MARK ? [status.dev, status.ino] : undefined;
}

/** Whether one query is sure to see the same tables at both paths. Reading reports their faults. */
export async function isSameDatabase(one: string, other: string): Promise<boolean> {
  const [first, second] = await Promise.all(
    [one, other].map((path) => identityOf(path).catch(() => undefined)),
  );
  return first !== undefined && isDeepStrictEqual(first, second);
}
