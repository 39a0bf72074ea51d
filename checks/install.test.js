// Installs the package as users do, into empty folders. Needs the npm registry and git.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { delimiter, join } from "node:path";
import { test } from "node:test";
import { root, scratch, vegaData } from "../test/support/index.js";

// Without the settings that npm passes to its scripts, which would leak into the inner npm.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_|NODE_TEST)/.test(name)),
);
env.ONNXRUNTIME_NODE_INSTALL = "skip";
const run = (cwd, [program, ...args], variables) =>
  execFileSync(program, args, {
    cwd,
    env: { ...env, ...variables },
    encoding: "utf8",
    stdio: "pipe",
  });

// A build from source would take minutes, so this compiler copies the clone's object of the same name,
// which holds a digest of the sources and flags that made it.
const reusing = { CXX: scratch("reusing-compiler") };
writeFileSync(
  reusing.CXX,
  `#!/bin/sh
  for output; do :; done
  object="$CLONE/build/objects/$(basename "\${output%.*}")"
  if [ -f "$object" ]; then cp "$object" "$output"; else exec "$COMPILER" "$@"; fi`,
  { mode: 0o755 },
);
Object.assign(reusing, { CLONE: root, COMPILER: env.CXX || "c++" });

const noCompiler = { CXX: "no-such-compiler" };

function install(args, variables) {
  const folder = scratch("project");
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  run(folder, ["npm", "install", "--prefer-offline", ...args], variables);
  return folder;
}

function trainIn(folder, variables) {
  const args = ["train", vegaData("penguins.json"), "--label", "Species", "--out", "out", "--json"];
  const program = join(folder, "node_modules/.bin/firesteel");
  return spawnSync(program, args, { cwd: folder, env: { ...env, ...variables }, encoding: "utf8" });
}

function assertTrains(folder, variables) {
  const { status, stdout, stderr } = trainIn(folder, variables);
  assert.equal(status, 0, stderr);
  const summary = JSON.parse(stdout);
  assert.ok(summary.metrics.accuracy > 0.9 && existsSync(join(folder, "out/model.onnx")));
  return summary;
}

// Packing compiles dist/ again, so it is done in a copy: other checks are reading the clone's.
const copy = scratch("copy");
for (const path of run(root, ["git", "ls-files", "-z"]).split("\0").filter(Boolean))
  cpSync(join(root, path), join(copy, path));
symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));
const tarball = join(copy, run(copy, ["npm", "pack", "--silent"], reusing).trim());

test("from the tarball, with no compiler: it trains, checks its export, and its types compile", () => {
  const folder = install([tarball], noCompiler);
  assert.ok(assertTrains(folder, noCompiler).onnx.rows > 0);
  writeFileSync(
    join(folder, "use.ts"),
    `import { evaluate, GBTClassifier, Imputer, LinearSVC, ParamGridBuilder, Pipeline, read } from "firesteel";
    import { readGraph } from "firesteel/graph";
    export const measured: number = (await (await readGraph("edges.csv")).measures()).rowCount;
    const [training, test] = (await read("data.csv")).randomSplit([0.8, 0.2]);
    const model = await new Pipeline([new GBTClassifier({ maxIter: 5 })]).fit(training);
    export const area: number | undefined = (await evaluate(model, test)).metrics.areaUnderROC;
    const { stages } = await new Pipeline([new Imputer({ inputCols: ["x"], outputCol: "features" }), new LinearSVC()]).fit(training);
    export const found: [Record<string, number>, number[]] = [stages[0].surrogates, stages[1].coefficients];
    // @ts-expect-error
    new GBTClassifier({ maxIters: 5 });
    const trees = new GBTClassifier();
    const grid = new ParamGridBuilder().addGrid(trees, "maxIter", [5, 10]);
    // @ts-expect-error
    grid.addGrid(trees, "maxIters", [5]);
    // @ts-expect-error
    grid.addGrid(trees, "stepSize", ["fast"]);
    // @ts-expect-error
    grid.addRange(trees, "labelCol", { min: 0, max: 1 });`,
  );
  const compiler = join(root, "node_modules/.bin/tsc");
  run(folder, [compiler, "--noEmit", "--strict", "--module", "nodenext", "use.ts"]);
});

test("from a git URL, at the last commit", () => {
  assertTrains(install([`git+file://${root}`], reusing));
});

for (const major of [22, 24]) {
  test(`on Node ${major}, with no compiler`, () => {
    const programs = join(install([`node@${major}`]), "node_modules/.bin");
    const variables = { ...noCompiler, PATH: programs + delimiter + env.PATH };
    assert.match(run(root, ["node", "--version"], variables), new RegExp(`^v${major}\\.`));
    const folder = install(["--engine-strict", tarball], variables);
    assert.ok(assertTrains(folder, variables).onnx.rows > 0);
  });
}

test("with no install script and no onnxruntime: it trains, and builds if its addon does not fit", () => {
  const folder = install(["--ignore-scripts", tarball]);
  const own = join(folder, "node_modules/firesteel");
  rmSync(join(folder, "node_modules/onnxruntime-node"), { recursive: true });
  assert.deepEqual(
    assertTrains(folder, noCompiler).warnings.map(({ code }) => code),
    ["small-test-set", "onnx-not-checked"],
  );

  const [addon] = readdirSync(join(own, "prebuilt"));
  writeFileSync(join(own, "prebuilt", addon), "for another system");
  const { status, stderr } = trainIn(folder, noCompiler);
  assert.equal(status, 1);
  assert.match(stderr, /^error: .*prebuilt one does not load.*no C\+\+ compiler[^\n]+\n$/);
  assertTrains(folder, reusing);

  rmSync(join(own, "build"), { recursive: true });
  run(own, ["node", "scripts/install.js"], reusing);
  assertTrains(folder, noCompiler);
});
