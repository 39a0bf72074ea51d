import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { test } from "node:test";
import { filesUnder } from "../scripts/compiler.js";
import { root, scratch } from "./support/index.js";

const LAYERS = [
  "core",
  "compute",
  "data",
  "onnx",
  "registry",
  "features",
  "models",
  "evaluation",
  "selection",
  "stages.ts",
  "stages.js",
  "extending",
  "formats",
  "report",
  "workflow",
  "benchmark",
  "serve",
  "graph",
  "testing",
  "cli",
  "index.ts",
];
const source = join(root, "src");
const layerOf = (path) => relative(source, path).split(sep)[0];

test("a folder of src/ imports only from those before it, and only data/ knows DuckDB", () => {
  for (const file of filesUnder(source)) {
    const rank = LAYERS.indexOf(layerOf(file));
    assert.ok(rank >= 0, `${file} is in no known folder`);
    const text = readFileSync(file, "utf8");
    assert.doesNotMatch(text, /["`/]scripts\//, `${file} reaches into scripts/`);
    for (const [, target] of text.matchAll(/(?:from |import\(|require\()"([^"]+)"/g)) {
      if (target.startsWith("@duckdb")) assert.equal(layerOf(file), "data");
      if (!target.startsWith(".")) continue;
      const imported = LAYERS.indexOf(layerOf(resolve(dirname(file), target)));
      assert.ok(imported >= 0 && imported <= rank, `${file} imports ${target}`);
    }
  }
});

test("only native/binding knows Node-API", () => {
  const files = filesUnder(join(root, "native")).filter((file) =>
    /napi\.h|Napi::|napi_env/.test(readFileSync(file, "utf8")),
  );
  assert.deepEqual(
    [...new Set(files.map((file) => relative(root, file).split(sep)[1]))],
    ["binding"],
  );
});

test("the listings of options, exports, flags and routes match the code", () => {
  assert.doesNotThrow(() =>
    execFileSync(process.execPath, [join(root, "scripts/reference/run.js"), "--check"]),
  );
});

/** What a module prints to each stream. */
function outputOf(script, variables = {}) {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    ["--input-type=module", "-e", script],
    { cwd: root, encoding: "utf8", env: { ...process.env, ...variables } },
  );
  assert.equal(status, 0, stderr);
  return { stdout, stderr };
}

/** The packages and addons that running `script` loads, by `import` or by `require`. */
function loadedBy(script) {
  const hook = `import { writeSync } from "node:fs";
    export function load(url, context, next) {
      writeSync(1, "loaded " + url + "\\n");
      return next(url, context);
    }`;
  const { stdout, stderr } = outputOf(`import { createRequire, register } from "node:module";
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    ${script};
    for (const path of Object.keys(createRequire(import.meta.url).cache)) console.log("loaded " + path);`);
  assert.deepEqual([stdout.replace(/^loaded .*\n/gm, ""), stderr], ["", ""]);
  const names = stdout.replaceAll("\\", "/").matchAll(/(?<=node_modules\/)[^/]+|\.node$/gm);
  return [...new Set([...names].map(([name]) => name))];
}

test("importing the library loads no package or addon, and prints nothing", () => {
  assert.deepEqual(loadedBy('await import("firesteel")'), []);
  // The probe must see each way of loading, or the line above could not fail.
  const loaded = loadedBy(`await import("commander");
    createRequire(import.meta.url)("saxes");
    await (await import("#internal/compute/addon.js")).loadAddon()`);
  for (const name of ["commander", "saxes", ".node"]) assert.ok(loaded.includes(name), name);
});

test("a built addon is found without reading its sources", {
  skip: Boolean(process.env.FIRESTEEL_CXXFLAGS),
}, () => {
  const { stdout } = outputOf(`import fs from "node:fs";
    import { syncBuiltinESMExports } from "node:module";
    const { readFileSync } = fs;
    fs.readFileSync = (path, ...rest) => {
      if (/\\.(cpp|h)$/.test(path)) console.log("read " + path);
      return readFileSync(path, ...rest);
    };
    syncBuiltinESMExports();
    const { loadAddon } = await import("#internal/compute/addon.js");
    console.log((await loadAddon()).instructionSets[0]);`);
  assert.equal(stdout, "baseline\n");
});

test("with FIRESTEEL_FAIL_ON_SKIP, only a missing GPU may skip a test", () => {
  const statusWith = (call, strictness = "1") => {
    const folder = scratch("suite");
    mkdirSync(folder);
    writeFileSync(
      join(folder, "one.test.js"),
      `const { describe, test } = require("node:test"); ${call};`,
    );
    const { NODE_TEST_CONTEXT, ...inherited } = process.env;
    const env = { ...inherited, FIRESTEEL_FAIL_ON_SKIP: strictness };
    return spawnSync(process.execPath, [join(root, "scripts/test.js"), folder], { env }).status;
  };
  const calls = [
    'test("a", { skip: false }, () => {}); describe("b", { skip: "no GPU: none" }, () => {})',
    'describe("a", { skip: "no Java" }, () => {})',
    'test("a", (context) => context.test("b", (inner) => inner.skip()))',
    'test.todo("a")',
  ];
  assert.deepEqual(
    calls.map((call) => statusWith(call)),
    [0, 1, 1, 1],
  );
  assert.equal(statusWith(calls[1], ""), 0);
});

test("no files import each other in a circle, not even for types", () => {
  const importsOf = (file) =>
    Array.from(readFileSync(file, "utf8").matchAll(/from "(\.[^"]+)\.js"/g), ([, target]) =>
      resolve(dirname(file), `${target}.ts`),
    );
  const cleared = new Set();
  const visit = (file, path) => {
    assert.ok(
      !path.includes(file),
      [...path, file].map((own) => relative(source, own)).join(" → "),
    );
    if (cleared.has(file)) return;
    for (const next of importsOf(file)) visit(next, [...path, file]);
    cleared.add(file);
  };
  for (const file of filesUnder(source).filter((path) => path.endsWith(".ts"))) visit(file, []);
});
