import { availableParallelism } from "node:os";
import { groupFolders, type ReadText, readText } from "./control-groups.js";

/** Processors that the process may keep busy. Threads beyond a container's quota only stall. */
export function usableProcessors(processors: number, read: ReadText): number {
  let usable = processors;
  const limit = (quota: string | undefined, period: string | undefined) => {
    const share = Number(quota) / Number(period);
    if (share > 0) usable = Math.min(usable, Math.max(1, Math.floor(share)));
  };
  const { version1, version2 } = groupFolders("cpu", read);
  for (const folder of version2) {
    const [quota, period] = read(`${folder}/cpu.max`)?.split(" ") ?? [];
    limit(quota, period);
  }
  for (const folder of version1)
    limit(read(`${folder}/cpu.cfs_quota_us`), read(`${folder}/cpu.cfs_period_us`));
  return usable;
}

let quota: number | undefined;

export function defaultThreads(): number {
  quota ??= usableProcessors(availableParallelism(), readText);
  return quota;
}

/** For when so many processes have the same processors. */
export function shareProcessors(processes: number): void {
  quota = Math.max(1, Math.floor(defaultThreads() / processes));
}
