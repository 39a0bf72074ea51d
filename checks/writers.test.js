// One table, as each writer of pandas and polars saves it.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { pythonEnvironment } from "../scripts/python.js";
import { assertReadAlike } from "../test/support/cross-reading.js";
import { root, scratch } from "../test/support/index.js";

const python = join(pythonEnvironment("tables", "bench/reading/requirements.txt"), "python");
const folder = dirname(scratch("unused"));
execFileSync(python, [join(root, "test/support/write-tables.py"), folder]);
const names = readdirSync(folder);
const paths = names.map((name) => join(folder, name));

for (const name of names) {
  test(`a model from ${name} predicts alike from every other file`, async () => {
    const { inputs } = await assertReadAlike(join(folder, name), paths);
    assert.equal(inputs.length, 15);
    const categorical = inputs.filter(({ kind }) => kind !== "vector").map((input) => input.name);
    await assertReadAlike(join(folder, name), paths, { categorical });
  });
}
