import { createReadStream, createWriteStream } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join, relative, resolve, sep } from "node:path";
import { pipeline } from "node:stream/promises";
import { DataError } from "../../core/errors.js";
import type { RunOptions } from "../../core/running/run.js";
import { fileError } from "../../core/system/files.js";
import { listOf, quotePath } from "../../core/wording.js";
import { scratchFailure } from "../read-errors.js";
import type { Part } from "./file-types.js";
import { loggedFiles } from "./table-logs.js";

export const STANDARD_INPUT = "-";
const NO_PARTITION = "__HIVE_DEFAULT_PARTITION__";

/** Matches the marker and checksum files that Spark writes beside a table's parts. */
const isHidden = (name: string) => /^(\.|_[^=]*$)/.test(name);

function visible(names: readonly string[]): string[] {
  const { compare } = new Intl.Collator("en", { numeric: true });
  return names.filter((name) => !isHidden(name)).sort(compare);
}

async function filesUnder(path: string): Promise<string[]> {
  const status = await stat(path);
  if (!status.isDirectory()) return status.isFile() && status.size > 0 ? [path] : [];
  const entries = await readdir(path);
  const logged = await loggedFiles(path, entries);
  if (logged) return logged;
  const files: string[] = [];
  for (const name of visible(entries)) files.push(...(await filesUnder(join(path, name))));
  return files;
}

/** NAME.query is no part of a table, but is read with the LibSVM file NAME. */
function withoutQueryFiles(paths: readonly string[]): string[] {
  const stems = paths.flatMap((path) => [path, path.replace(/\.(gz|zip)$/i, "")]);
  const beside = new Set(stems.map((stem) => `${stem}.query`));
  return paths.filter((path) => !beside.has(path));
}

function matcherOf(piece: string): RegExp {
  const [first, ...later] = piece
    .split("*")
    .map((part) =>
      part.replace(/[^\w\s]/g, (mark) =>
        mark === "?" ? "." : /[ -~]/.test(mark) ? `\\${mark}` : mark,
      ),
    );
  // A lookahead is never tried again, so many stars cannot make the match backtrack without end.
  const stars = later.map((part, index) =>
    index === later.length - 1 ? `.*${part}` : `(?=(.*?${part}))\\${index + 1}`,
  );
  const source = first + stars.join("");
  return new RegExp(`^${source}$`, "s");
}

/** The paths that a pattern with `*` and `?` stands for, and the folder before the first of those. */
async function expand(pattern: string): Promise<{ root: string; paths: string[] }> {
  const pieces = resolve(pattern).split(sep);
  const first = pieces.findIndex((piece) => /[*?]/.test(piece));
  const root = pieces.slice(0, first).join(sep) || sep;
  let paths = [root];
  for (const matcher of pieces.slice(first).map(matcherOf)) {
    const within = async (folder: string) =>
      visible(await readdir(folder).catch(() => []))
        .filter((name) => matcher.test(name))
        .map((name) => join(folder, name));
    paths = (await Promise.all(paths.map(within))).flat();
  }
  return { root, paths };
}

function partitionOf(root: string, path: string): Map<string, string> {
  const unescaped = (text: string) =>
    text.replace(/%([0-7][\dA-F])/g, (_, code: string) =>
      String.fromCharCode(Number.parseInt(code, 16)),
    );
  const folders = relative(root, path).split(sep).slice(0, -1);
  return new Map(
    folders.flatMap((folder) => {
      const [, name, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
      return name
        ? [[unescaped(name), value === NO_PARTITION ? "" : unescaped(value!)] as const]
        : [];
    }),
  );
}

/** The files that a path stands for. What can be read only once is first copied to `scratch`. */
export async function findParts(
  given: string,
  scratch: string,
  { signal }: RunOptions,
): Promise<Part[]> {
  const whole = (path: string) => [{ name: given, path, partition: new Map() }];
  const spool = async (source: NodeJS.ReadableStream) => {
    const path = join(scratch, "input");
    await pipeline(source, createWriteStream(path), { signal });
    return whole(path);
  };
  try {
    if (given === STANDARD_INPUT) return await spool(process.stdin);
    // A file whose name has such marks is still that file.
    const status = await stat(given).catch((error: unknown) => {
      if (!/[*?]/.test(given)) throw error;
    });
    if (status?.isFile()) return whole(resolve(given));
    if (status?.isFIFO() || status?.isSocket()) return await spool(createReadStream(given));
    if (status && !status.isDirectory())
      throw new DataError(`cannot read ${quotePath(given)}: it is a device`);
    const { root, paths } = status
      ? { root: resolve(given), paths: [resolve(given)] }
      : await expand(given);
    const files = withoutQueryFiles((await Promise.all(paths.map(filesUnder))).flat());
    const parts = files.map((path) => ({
      name: relative(".", path),
      path,
      partition: partitionOf(root, path),
    }));
    if (parts.length === 0)
      throw new DataError(
        `cannot read ${quotePath(given)}: ${status ? "it is a folder with no data in it" : "no file matches it"}`,
      );
    const keysOf = ({ partition }: Part) => listOf([...partition.keys()], Infinity) || "no column";
    const odd = parts.find((part) => keysOf(part) !== keysOf(parts[0]!));
    if (!odd) return parts;
    throw new DataError(
      `cannot read ${quotePath(given)}: the folders of ${quotePath(odd.name)} name ${keysOf(odd)}, but those of ${quotePath(parts[0]!.name)} name ${keysOf(parts[0]!)}`,
    );
  } catch (error) {
    signal?.throwIfAborted();
    throw scratchFailure(error) ?? fileError("read", given, error);
  }
}
