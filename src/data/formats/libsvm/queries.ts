import { readFile } from "node:fs/promises";
import { codeOf, DataError } from "../../../core/errors.js";
import type { Frame } from "../../../core/frames/frame.js";
import { systemCause } from "../../../core/system/files.js";
import { parseDecimal } from "../../../core/tables/parse-text.js";
import { counted, quote, quotePath } from "../../../core/wording.js";
import { markedEncoding } from "../../files/encodings.js";
import type { Part } from "../../files/file-types.js";
import { STANDARD_INPUT } from "../../files/parts.js";
import type { Share } from "../../ranks/shares.js";

// LightGBM's way to give queries: NAME.query, beside the file NAME, has the size of each on a line.

interface QueryFile {
  readonly path: string;
  readonly text: string;
}

async function queryFileOf({ name }: Part): Promise<QueryFile | undefined> {
  if (name === STANDARD_INPUT) return undefined;
  for (const stem of new Set([name, name.replace(/\.(gz|zip)$/i, "")])) {
    const path = `${stem}.query`;
    try {
      const bytes = await readFile(path);
      return { path, text: new TextDecoder(markedEncoding(bytes) ?? "utf-8").decode(bytes) };
    } catch (error) {
      if (codeOf(error) !== "ENOENT" && codeOf(error) !== "ENAMETOOLONG")
        throw new DataError(`its queries are in ${quotePath(path)}: ${systemCause(error)}`);
    }
  }
  return undefined;
}

function sizesIn({ path, text }: QueryFile, rowCount: number): number[] {
  const sizes: number[] = [];
  let [total, lastLine] = [0, 0];
  const fault = (line: number, what: string) =>
    new DataError(`line ${line} of ${quotePath(path)} ${what}`);
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const field = line.trim();
    if (field === "") continue;
    lastLine = index + 1;
    // NumPy's savetxt writes 12 as 1.200000000000000000e+01.
    const size = parseDecimal(field);
    if (size === undefined || !Number.isInteger(size) || size < 1)
      throw fault(lastLine, `has ${quote(field)}, but a query's size is a whole number from 1`);
    total += size;
    if (total > rowCount)
      throw fault(
        lastLine,
        `takes the queries to ${counted(total, "row")}, but the data has ${counted(rowCount, "row")}`,
      );
    sizes.push(size);
  }
  if (total === rowCount) return sizes;
  if (lastLine === 0) throw new DataError(`${quotePath(path)} has no size of a query`);
  throw fault(
    lastLine,
    `ends the queries at ${counted(total, "row")}, but the data has ${counted(rowCount, "row")}`,
  );
}

/** The sizes of all the parts' queries, in order, or undefined if no part has a file of them. */
export async function querySizes(
  parts: readonly Part[],
  rowCounts: readonly number[],
): Promise<number[] | undefined> {
  const files: (QueryFile | undefined)[] = [];
  for (const part of parts) files.push(await queryFileOf(part));
  const found = files.find(Boolean);
  if (!found) return undefined;
  return files.flatMap((file, index) => {
    if (file) return sizesIn(file, rowCounts[index]!);
    throw new DataError(
      `${quotePath(found.path)} gives the queries of one part, but ${quotePath(parts[index]!.name)} has no such file`,
    );
  });
}

/**
 * Returns a function that adds `qid` to a table's batches, which it must be given in order. Queries
 * count from 1. Ranks that read whole files take the numbers in turn, so that no two use the same.
 */
export function queryNumbering(
  sizes: readonly number[],
  { rank, size }: Share = { rank: 0, size: 1 },
): (batch: Frame) => Frame {
  let [query, rowsLeft] = [-1, 0];
  return (batch) => {
    const values = new Float64Array(batch.rowCount);
    for (let row = 0; row < values.length; row++, rowsLeft--) {
      if (rowsLeft === 0) rowsLeft = sizes[++query]!;
      values[row] = query * size + rank + 1;
    }
    return batch.withColumn("qid", { kind: "number", values });
  };
}
