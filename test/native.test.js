import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { root } from "../scripts/compiler.js";
import { buildNativeTests } from "./support/native.js";

test("the C++ tests pass: kernels against their twins, threads, growing", async () => {
  const program = join(root, "build/native-tests");
  await buildNativeTests(program);
  assert.match(execFileSync(program, { encoding: "utf8" }), /kernels: baseline\n.*all passed/s);
});
