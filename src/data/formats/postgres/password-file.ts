// The driver can read this file too, but then prints that it will soon stop doing so.

import { readFile, stat } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { DataError } from "../../../core/errors.js";
import { quotePath } from "../../../core/wording.js";
import { type Address, isSocket } from "./address.js";

const IS_WINDOWS = process.platform === "win32";
const FIELD = String.raw`((?:[^:\\]|\\.)*)`;
const ENTRY = new RegExp(`^${Array(5).fill(FIELD).join(":")}`);
const OPEN_TO_OTHERS = 0o077;

const unescaped = (field: string) => field.replace(/\\(.)/g, "$1");

function usualPath(): string {
  return IS_WINDOWS
    ? join(process.env.APPDATA ?? "", "postgresql", "pgpass.conf")
    : join(homedir(), ".pgpass");
}

/** The password on the first line of ~/.pgpass that matches the address. */
export async function filedPassword(address: Address): Promise<string | undefined> {
  const { host, port, dbname, user, passfile: path = usualPath() } = address;
  const status = await stat(path).catch(() => undefined);
  if (!status?.isFile()) return undefined;
  if (!IS_WINDOWS && status.mode & OPEN_TO_OTHERS)
    throw new DataError(
      `others can open the password file ${quotePath(path)}; run chmod 600 on it`,
    );
  const wanted = [isSocket(address) ? [host, "localhost"] : [host], [`${port}`], [dbname], [user]];
  for (const line of (await readFile(path, "utf8")).split(/\r?\n/)) {
    const fields = line.startsWith("#") ? undefined : ENTRY.exec(line)?.slice(1);
    const matches = (names: string[], at: number) =>
      fields![at] === "*" || names.includes(unescaped(fields![at]!));
    if (fields && wanted.every(matches)) return unescaped(fields[4]!);
  }
  return undefined;
}
