import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { build, root, sourcesIn } from "../scripts/compiler.js";

test("the C++ tests pass: kernels against their twins, threads, growing", async () => {
  const program = join(root, "build/native-tests");
  const sources = sourcesIn(["algebra", "core", "linear", "matrix", "text", "trees", "test"]);
  await build(
    sources.filter((path) => !path.endsWith("emulation.cpp")),
    [],
    program,
  );
  assert.match(execFileSync(program, { encoding: "utf8" }), /kernels: baseline\n.*all passed/s);
});
