import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { inspect } from "node:util";
import { program, scratch } from "./index.js";

/** Every piece of a test's password has this in it, so that a part of one is found too. */
export const SECRET = "s3cret";

/** Looks into an error's stack, properties and causes too. */
export function assertNoSecret(value) {
  const text =
    typeof value === "string" ? value : inspect(value, { depth: null, showHidden: true });
  assert.ok(!text.toLowerCase().includes(SECRET), text.slice(0, 2000));
}

/** Runs a command as if the package were not installed. */
export function firesteelWithout(name, ...args) {
  const hooks = scratch(
    "hooks.mjs",
    `export const resolve = (name, context, next) => next(name === "${name}" ? "not-installed" : name, context);`,
  );
  const preload = scratch(
    "preload.mjs",
    `import { register } from "node:module"; register("${pathToFileURL(hooks)}");`,
  );
  const options = ["--import", pathToFileURL(preload).href];
  return spawnSync(process.execPath, [...options, program, ...args], { encoding: "utf8" });
}
