import { stat } from "node:fs/promises";
import { changedWhileRead, readRange } from "./bytes.js";

const END_BYTES = 1 << 12;

/**
 * Returns a check that throws if the file's content is no longer what it is now. Lines may be
 * appended, as they are to a log.
 */
export async function watch(path: string): Promise<() => Promise<void>> {
  const before = await stat(path);
  const ending = () => readRange(path, Math.max(0, before.size - END_BYTES), before.size);
  const last = await ending();
  return async () => {
    const now = await stat(path);
    const isSame =
      now.size > before.size
        ? last.equals(await ending())
        : now.size === before.size && now.mtimeMs === before.mtimeMs;
    if (!isSame) throw changedWhileRead();
  };
}
