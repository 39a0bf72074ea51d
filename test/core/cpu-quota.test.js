import assert from "node:assert/strict";
import { test } from "node:test";
import { usableProcessors } from "#internal/core/cpu-quota.js";

const threadsWith = (files) => usableProcessors(64, (path) => files[path]);

test("version 2 quotas of two processors, half of one, and none", () => {
  const threads = (quota) =>
    threadsWith({ "/proc/self/cgroup": "0::/\n", "/sys/fs/cgroup/cpu.max": `${quota} 100000\n` });
  assert.deepEqual([200_000, 50_000, "max"].map(threads), [2, 1, 64]);
});

test("version 1 quotas of two processors, half of one, and none", () => {
  const threads = (quota) =>
    threadsWith({
      "/proc/self/cgroup": "5:cpuset:/other\n4:cpu,cpuacct:/job\n",
      "/sys/fs/cgroup/cpu/job/cpu.cfs_quota_us": `${quota}\n`,
      "/sys/fs/cgroup/cpu/job/cpu.cfs_period_us": "100000\n",
    });
  assert.deepEqual([200_000, 50_000, -1].map(threads), [2, 1, 64]);
});

test("the tightest quota above the process counts, and no files mean no limit", () => {
  const files = {
    "/proc/self/cgroup": "0::/a/b\n",
    "/sys/fs/cgroup/a/cpu.max": "300000 100000",
    "/sys/fs/cgroup/a/b/cpu.max": "800000 100000",
  };
  assert.deepEqual([threadsWith(files), threadsWith({})], [3, 64]);
});
