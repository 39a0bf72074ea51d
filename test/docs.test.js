import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { root, scratch, vegaData } from "./support/index.js";

test("the library page's examples run as written", () => {
  const cwd = scratch("project");
  mkdirSync(join(cwd, "node_modules"), { recursive: true });
  symlinkSync(root, join(cwd, "node_modules/firesteel"));
  for (const name of ["penguins.json", "birdstrikes.csv"])
    copyFileSync(vegaData(name), join(cwd, name));
  const examples = [
    ...readFileSync(join(root, "docs/library.md"), "utf8").matchAll(/```js\n(.*?)```/gs),
  ];
  assert.equal(examples.length, 2);
  for (const [, input] of examples) {
    const { status, stdout, stderr } = spawnSync(process.execPath, ["--input-type=module"], {
      cwd,
      input,
      encoding: "utf8",
    });
    assert.deepEqual([status, stderr], [0, ""]);
    const [score, baseline] = stdout.split(/\s/).map(Number);
    assert.ok(score > baseline + 0.1, stdout);
  }
});
