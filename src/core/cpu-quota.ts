import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { posix } from "node:path";

type ReadText = (path: string) => string | undefined;

function readText(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return undefined;
  }
}

/** A control group and all those above it, any of which may set the limit. */
function ancestors(group: string): string[] {
  return group === "/" || !group.startsWith("/")
    ? ["/"]
    : [group, ...ancestors(posix.dirname(group))];
}

/** Processors that the process may keep busy. Threads beyond a container's quota only stall. */
export function usableProcessors(processors: number, read: ReadText): number {
  let usable = processors;
  const limit = (quota: string | undefined, period: string | undefined) => {
    const share = Number(quota) / Number(period);
    if (share > 0) usable = Math.min(usable, Math.max(1, Math.floor(share)));
  };
  const membership = read("/proc/self/cgroup") ?? "";
  for (const group of ancestors(/^0::(.*)$/m.exec(membership)?.[1] ?? "/")) {
    const [quota, period] = read(posix.join("/sys/fs/cgroup", group, "cpu.max"))?.split(" ") ?? [];
    limit(quota, period);
  }
  for (const group of ancestors(/^\d+:(?:\w+,)*cpu(?:,\w+)*:(.*)$/m.exec(membership)?.[1] ?? "/")) {
    const folder = posix.join("/sys/fs/cgroup/cpu", group);
    limit(read(`${folder}/cpu.cfs_quota_us`), read(`${folder}/cpu.cfs_period_us`));
  }
  return usable;
}

let quota: number | undefined;

export function defaultThreads(): number {
  quota ??= usableProcessors(availableParallelism(), readText);
  return quota;
}
