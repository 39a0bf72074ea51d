import { randomUUID } from "node:crypto";
import { createReadStream, renameSync, rmSync } from "node:fs";
import { mkdir, open, readdir, realpath, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { codeOf, FileError, messageOf, OptionError } from "../errors.js";
import { withoutPasswords } from "../passwords.js";
import { quote, quotePath } from "../wording.js";

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  EACCES: "permission is denied",
  EISDIR: "it is a folder",
  ENOTDIR: "part of that path is not a folder",
  EEXIST: "a file of that name is in the way",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "it would pass the limit on the size of a file",
  EROFS: "the file system is read-only",
};

/** Why a system call failed, in plain words. */
export function systemCause(error: unknown): string {
  return CAUSES[String(codeOf(error))] ?? messageOf(error);
}

/** A system error as a FileError. Any other error is returned as it is. */
export function fileError(action: string, path: string, error: unknown): unknown {
  if (!(error instanceof Error && "syscall" in error)) return error;
  const code = codeOf(error);
  // The system's error repeats the path, with any password in it.
  const cause =
    withoutPasswords(path) === path ? error : Object.assign(new Error(String(code)), { code });
  return new FileError(path, `cannot ${action} ${quotePath(path)}: ${systemCause(cause)}`, {
    cause,
  });
}

export function checkPath(owner: string, path: unknown): string {
  if (typeof path === "string" && path !== "" && !path.includes("\0")) return path;
  throw new OptionError("path", `${owner} takes the path of a file, not ${quote(path)}`);
}

type Content = string | Uint8Array | Iterable<Uint8Array> | AsyncIterable<string>;

export async function makeFolderFor(path: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true }).catch((error: unknown) => {
    throw fileError("make the folder", dirname(path), error);
  });
}

/** Matches the name of a temporary file, and captures the id of the process that writes it. */
const PARTIAL_NAME = /^\.firesteel-(\d+)-[\da-f-]{36}\.partial$/;

/**
 * Writes every file under a temporary name, and only then renames them all, so that a full disk or
 * a kill leaves the earlier files as they were. A file without content is removed.
 */
export async function writeTogether(
  files: readonly (readonly [path: string, content: Content | undefined])[],
): Promise<void> {
  const moves: { path: string; partial?: string; target: string }[] = [];
  let current = "";
  try {
    for (const [path, content] of files) {
      current = path;
      if (content === undefined) {
        moves.push({ path, target: path });
        continue;
      }
      // Renaming over a link or a device would replace it instead of writing to it.
      const existing = await stat(path).catch(() => undefined);
      if (existing && !existing.isFile()) {
        await writeFile(path, content);
        continue;
      }
      const target = existing ? await realpath(path) : path;
      const partial = join(dirname(target), `.firesteel-${process.pid}-${randomUUID()}.partial`);
      moves.push({ path, partial, target });
      const file = await open(partial, "wx", existing?.mode);
      try {
        await writeFile(file, content);
        await file.sync();
      } finally {
        await file.close();
      }
    }
    // In one turn of the event loop, so that no signal's handler comes between two files.
    for (const { path, partial, target } of moves) {
      current = path;
      if (partial) renameSync(partial, target);
      else rmSync(target, { force: true });
    }
  } catch (error) {
    await Promise.allSettled(moves.map(({ partial }) => partial && rm(partial, { force: true })));
    throw fileError("write", current, error);
  }
}

/** Readers see the old file or the whole new one, even after a crash or a full disk. */
export function writeAtomically(path: string, content: Content): Promise<void> {
  return writeTogether([[path, content]]);
}

async function isAbandoned(path: string, writer: number): Promise<boolean> {
  // In a container, each run may well get the same number.
  if (writer === process.pid)
    return (await stat(path)).mtimeMs < Date.now() - 1000 * process.uptime();
  try {
    return !process.kill(writer, 0);
  } catch (error) {
    return codeOf(error) === "ESRCH";
  }
}

/** Removes the temporary files of writers that were killed, as far as it can. */
export async function removeLeftovers(folder: string): Promise<void> {
  const names = await readdir(folder).catch(() => []);
  await Promise.allSettled(
    names
      .filter((name) => PARTIAL_NAME.test(name))
      .map(async (name) => {
        const path = join(folder, name);
        if (await isAbandoned(path, Number(PARTIAL_NAME.exec(name)![1]))) await rm(path);
      }),
  );
}

/**
 * A file in chunks. Node's own `signal` option leaks the descriptor if the signal has already fired,
 * so it is checked here.
 */
export async function* fileChunks(
  path: string,
  options: { readonly start?: number; readonly highWaterMark?: number },
  signal: AbortSignal | undefined,
): AsyncGenerator<Buffer> {
  for await (const chunk of createReadStream(path, options)) {
    signal?.throwIfAborted();
    yield chunk;
  }
}
