import { rmSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileError } from "../../core/system/files.js";

const scratches = new Set<string>();
const THOROUGHLY = { recursive: true, force: true };

/** A process may exit in the middle of a read, as when its output's reader has gone. */
function removeAllNow(): void {
  for (const scratch of scratches) {
    try {
      rmSync(scratch, THOROUGHLY);
    } catch {
      // Its files may be in use, and that must not change how the process ends.
    }
  }
}

export async function makeScratch(): Promise<string> {
  const scratch = await mkdtemp(join(tmpdir(), "firesteel-")).catch((error: unknown) => {
    throw fileError("make a temporary folder in", tmpdir(), error);
  });
  if (scratches.size === 0) process.on("exit", removeAllNow);
  scratches.add(scratch);
  return scratch;
}

export function removeScratch(scratch: string): Promise<void> {
  return rm(scratch, THOROUGHLY).finally(() => {
    scratches.delete(scratch);
    if (scratches.size === 0) process.off("exit", removeAllNow);
  });
}

/** Lends `work` a temporary folder. */
export async function withScratch<Result>(
  work: (scratch: string) => Promise<Result>,
): Promise<Result> {
  const scratch = await makeScratch();
  return work(scratch).finally(() => removeScratch(scratch));
}
