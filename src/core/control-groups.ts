import { readFileSync } from "node:fs";
import { posix } from "node:path";

export type ReadText = (path: string) => string | undefined;

export function readText(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return undefined;
  }
}

function ancestors(group: string): string[] {
  return group === "/" || !group.startsWith("/")
    ? ["/"]
    : [group, ...ancestors(posix.dirname(group))];
}

/** The folders of this process's control group and all those above it, any of which may set a limit. */
export function groupFolders(
  controller: "cpu" | "memory",
  read: ReadText,
): { version1: string[]; version2: string[] } {
  const membership = read("/proc/self/cgroup") ?? "";
  const folders = (mount: string, line: RegExp) =>
    ancestors(line.exec(membership)?.[1] ?? "/").map((group) => posix.resolve(mount, `.${group}`));
  return {
    version1: folders(
      `/sys/fs/cgroup/${controller}`,
      new RegExp(`^\\d+:(?:\\w+,)*${controller}(?:,\\w+)*:(.*)$`, "m"),
    ),
    version2: folders("/sys/fs/cgroup", /^0::(.*)$/m),
  };
}
