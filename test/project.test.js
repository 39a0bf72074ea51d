import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { test } from "node:test";
import { filesUnder } from "../scripts/compiler.js";
import { root } from "./support/index.js";

const LAYERS = [
  "core",
  "data",
  "compute",
  "features",
  "models",
  "evaluation",
  "selection",
  "formats",
  "report",
  "workflow",
  "serve",
  "graph",
  "cli",
  "index.ts",
];
const source = join(root, "src");
const layerOf = (path) => relative(source, path).split("/")[0];

test("a folder of src/ imports only from those before it, and only data/ knows DuckDB", () => {
  for (const file of filesUnder(source)) {
    const rank = LAYERS.indexOf(layerOf(file));
    assert.ok(rank >= 0, `${file} is in no known folder`);
    for (const [, target] of readFileSync(file, "utf8").matchAll(
      /(?:from |import\(|require\()"([^"]+)"/g,
    )) {
      if (target.startsWith("@duckdb")) assert.equal(layerOf(file), "data");
      if (!target.startsWith(".")) continue;
      assert.ok(
        LAYERS.indexOf(layerOf(resolve(dirname(file), target))) <= rank,
        `${file} imports ${target}`,
      );
    }
  }
});

test("only native/binding knows Node-API", () => {
  const files = filesUnder(join(root, "native")).filter((file) =>
    /napi\.h|Napi::|napi_env/.test(readFileSync(file, "utf8")),
  );
  assert.deepEqual(
    [...new Set(files.map((file) => relative(root, file).split("/")[1]))],
    ["binding"],
  );
});

test("the listings of options, exports, flags and routes match the code", () => {
  assert.doesNotThrow(() =>
    execFileSync(process.execPath, [join(root, "scripts/reference/run.js"), "--check"]),
  );
});

test("importing the library loads no heavy module and prints nothing", () => {
  const script = `await import("firesteel");
    console.log(process.report.getReport().sharedObjects.filter((path) => path.endsWith(".node")).length)`;
  const output = execFileSync(process.execPath, ["--input-type=module", "-e", script], {
    cwd: root,
    encoding: "utf8",
  });
  assert.equal(output, "0\n");
});

test("a built addon is found without the build scripts, which read every source", {
  skip: Boolean(process.env.FIRESTEEL_CXXFLAGS),
}, () => {
  const hook = `export function resolve(name, context, next) {
    if (name.includes("/scripts/")) throw new Error("loaded " + name);
    return next(name, context);
  }`;
  const script = `import { register } from "node:module";
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    const { loadAddon } = await import("#internal/compute/addon.js");
    console.log((await loadAddon()).instructionSets[0]);`;
  const output = execFileSync(process.execPath, ["--input-type=module", "-e", script], {
    cwd: root,
    encoding: "utf8",
  });
  assert.equal(output, "baseline\n");
});
