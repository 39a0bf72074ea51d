import { randomUUID } from "node:crypto";
import { open, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { codeOf, FileError, messageOf, OptionError } from "./errors.js";
import { quote, quotePath } from "./wording.js";

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  EACCES: "permission is denied",
  EISDIR: "it is a folder",
  ENOTDIR: "part of that path is not a folder",
  EEXIST: "a file of that name is in the way",
  ENOSPC: "the disk is full",
  EROFS: "the file system is read-only",
};

/** A system error as a FileError. Any other error is returned as it is. */
export function fileError(action: string, path: string, error: unknown): unknown {
  if (!(error instanceof Error && "syscall" in error)) return error;
  const cause = CAUSES[String(codeOf(error))] ?? messageOf(error);
  return new FileError(path, `cannot ${action} ${quotePath(path)}: ${cause}`, { cause: error });
}

export function checkPath(owner: string, path: unknown): string {
  if (typeof path === "string" && path !== "" && !path.includes("\0")) return path;
  throw new OptionError("path", `${owner} takes the path of a file, not ${quote(path)}`);
}

type Content = string | Uint8Array | Iterable<Uint8Array> | AsyncIterable<string>;

/** Readers see the old file or the whole new one, even after a crash or a full disk. */
export async function writeAtomically(path: string, content: Content): Promise<void> {
  let partial: string | undefined;
  try {
    // Renaming over a link or a device would replace it instead of writing to it.
    const existing = await stat(path).catch(() => undefined);
    if (existing && !existing.isFile()) return await writeFile(path, content);
    const target = existing ? await realpath(path) : path;
    partial = join(dirname(target), `.${randomUUID()}.partial`);
    const file = await open(partial, "wx", existing?.mode);
    try {
      await writeFile(file, content);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(partial, target);
  } catch (error) {
    if (partial) await rm(partial, { force: true }).catch(() => undefined);
    throw fileError("write", path, error);
  }
}
