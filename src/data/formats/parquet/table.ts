import { symlink } from "node:fs/promises";
import { beforeRenaming } from "../../column-names.js";
import { type Database, identifier, literal, pathLiteral } from "../../duckdb/database.js";
import { type ColumnNotes, relationTable } from "../../duckdb/relation-table.js";
import type { PlainFile } from "../../files/file-types.js";
import { rangeOf, type Share } from "../../ranks/shares.js";
import type { RawTable, RelationColumn } from "../../raw-table.js";
import type { Opening } from "../format.js";
import { joinedParts, openEach } from "../joined-parts.js";
import { fallbackTable } from "./fallback-table.js";
import { readFooters } from "./footers.js";
import { findNumberChunks } from "./number-chunks.js";
import { withPageScans } from "./page-scans.js";

/** The column in which DuckDB gives each row's file. */
const FILE_COLUMN = "firesteel file";

/** In a path that it takes for a pattern, DuckDB also takes a backslash for a separator. */
async function reachablePath({ path, stem }: PlainFile): Promise<string> {
  if (process.platform === "win32" || !path.includes("\\")) return path;
  await symlink(path, `${stem}.link`);
  return `${stem}.link`;
}

async function rowsOf(database: Database, given: string, cut: Share | undefined): Promise<string> {
  if (!cut) return `read_parquet(${given})`;
  const [count] = (await database.firstRow(`SELECT count(*) FROM read_parquet(${given})`))!;
  const [first, end] = rangeOf(cut, Number(count));
  return `(SELECT * EXCLUDE (file_row_number) FROM read_parquet(${given}, file_row_number = true)
    WHERE file_row_number >= ${first} AND file_row_number < ${end})`;
}

/** The columns that the parts' folders give. */
function partitionColumns(files: readonly PlainFile[], paths: readonly string[]): RelationColumn[] {
  const place = `list_position([${paths.map(literal).join(", ")}], ${identifier(FILE_COLUMN)})`;
  return [...files[0]!.partition.keys()].map((name) => {
    const values = files.map(({ partition }) => literal(partition.get(name)!));
    const value = `nullif([${values.join(", ")}][${place}], '')`;
    return { name, value, type: "VARCHAR", isUntyped: true };
  });
}

export async function openParquet(
  files: readonly PlainFile[],
  opening: Opening,
): Promise<RawTable> {
  const { expected, cut, run } = opening;
  const database = await opening.database();
  const paths = await Promise.all(files.map(reachablePath));
  const listed = `[${paths.map(pathLiteral).join(", ")}]`;
  const footers = await readFooters(database, listed);
  if (!footers)
    return joinedParts(files, await openEach(files, (file) => fallbackTable(file, run)));
  const named = files[0]!.partition.size > 0 ? `, filename = ${literal(FILE_COLUMN)}` : "";
  const given = `${listed}, hive_partitioning = false${named}, union_by_name = ${files.length > 1}`;
  const from = await rowsOf(database, given, cut);
  const described = (await database.describe(from)).filter(({ name }) => name !== FILE_COLUMN);
  const aliases = described.map(({ name }) => name);
  const isInFile = async (name: string) =>
    database.firstRow(
      `FROM parquet_schema(${pathLiteral(paths[0]!)}) WHERE name = ${literal(name)}`,
    );
  const columns: RelationColumn[] = [];
  const notes: ColumnNotes[] = [];
  for (const { name: alias, type } of described) {
    const original = beforeRenaming(alias, aliases, expected);
    const name = original && !(await isInFile(alias)) ? original : alias;
    const value = identifier(alias);
    const rate = type === "BIGINT" ? footers.rates.get(name) : undefined;
    columns.push(
      rate ? { name, value: `(${value} / ${rate})`, type: "DOUBLE" } : { name, value, type },
    );
    notes.push({ isSeconds: Boolean(rate), slots: footers.slots.get(name) });
  }
  const folders = partitionColumns(files, paths).filter(({ name }) => !aliases.includes(name));
  const table = await relationTable(database, { from, columns: [...columns, ...folders] }, notes);
  if (opening.request.maxHeldBytes === undefined) return { ...table, isShare: Boolean(cut) };
  return withPageScans(table, () => findNumberChunks(database, paths, columns), run);
}
