// The folder of a Delta, Iceberg or Hudi table also holds files whose rows have been deleted.

import { readdir, readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { DataError } from "../../core/errors.js";
import { quotePath } from "../../core/wording.js";

const COMMIT = /^\d{20}\.json$/;

interface DeltaAction {
  readonly add?: { readonly path: string; readonly deletionVector?: object | null };
  readonly remove?: { readonly path: string };
  readonly metaData?: { readonly configuration?: Readonly<Record<string, string>> };
}

function refusal(folder: string, what: string): DataError {
  return new DataError(
    `cannot read ${quotePath(folder)}: it is ${what}; write its rows out as plain Parquet files`,
  );
}

async function deltaFiles(folder: string): Promise<string[]> {
  const log = join(folder, "_delta_log");
  const commits = (await readdir(log)).filter((name) => COMMIT.test(name)).sort();
  if (commits.length === 0 || Number.parseInt(commits.at(-1)!, 10) !== commits.length - 1)
    throw refusal(folder, "a Delta table whose first commits are no longer in its log");
  const live = new Map<string, boolean>();
  for (const commit of commits) {
    const lines = (await readFile(join(log, commit), "utf8"))
      .split("\n")
      .filter((line) => line.trim());
    let actions: DeltaAction[];
    try {
      actions = lines.map((line) => JSON.parse(line) ?? {});
    } catch {
      throw new DataError(
        `cannot read ${quotePath(folder)}: the commit ${commit} of its Delta log is damaged`,
      );
    }
    // One commit may remove a file and add it again, in either order.
    for (const { remove } of actions) if (remove) live.delete(remove.path);
    for (const { add, metaData } of actions) {
      if (add) live.set(add.path, Boolean(add.deletionVector));
      if ((metaData?.configuration?.["delta.columnMapping.mode"] ?? "none") !== "none")
        throw refusal(folder, "a Delta table with column mapping");
    }
  }
  if ([...live.values()].includes(true))
    throw refusal(folder, "a Delta table with deletion vectors");
  return [...live.keys()].map((path) => resolve(folder, decodeURIComponent(path)));
}

/** The files that hold a table's present rows, if the folder with these entries has a log of them. */
export async function loggedFiles(
  folder: string,
  entries: readonly string[],
): Promise<string[] | undefined> {
  if (entries.includes("_delta_log")) return deltaFiles(folder);
  if (entries.includes(".hoodie")) throw refusal(folder, "a Hudi table");
  const metadata = entries.includes("metadata")
    ? await readdir(join(folder, "metadata")).catch(() => [])
    : [];
  if (metadata.some((name) => name.endsWith(".metadata.json")))
    throw refusal(folder, "an Iceberg table");
  return undefined;
}
