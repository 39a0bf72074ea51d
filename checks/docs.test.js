// Runs the docs' commands, and the programs that go with them, on files of the names that they use.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { train, write } from "firesteel";
import { Graph, writeGraph } from "firesteel/graph";
import { boostersOf, sparkFolder, sparkModels } from "../test/support/foreign.js";
import { program, readJson, root, scratch, tableOf } from "../test/support/index.js";
import { PAGES, runJavaScript, sampleProject, samplesOf } from "../test/support/samples.js";

/** These install, build, or wait on a port or a cluster. Each has a test or check of its own. */
const NOT_HERE =
  /^(npm|node|apt|cp|curl|mpirun|srun|export|[A-Z_]+=)|firesteel (serve|build)|--connect/;
/** test/docs.test.js runs the other pages' programs, which need only the real files. */
const WITH_PROGRAMS = ["README.md", "docs/tutorial.md", "docs/importing.md"];

const programs = scratch("programs");
mkdirSync(programs);
symlinkSync(program, join(programs, "firesteel"));
writeFileSync(join(programs, "npx"), '#!/bin/sh\nexec "$@"', { mode: 0o755 });
// Graphviz need not be installed, as long as it is given a graph.
writeFileSync(join(programs, "dot"), "#!/bin/sh\ngrep ^digraph", { mode: 0o755 });

async function furnishedProject() {
  const folder = sampleProject();
  const at = (name) => join(folder, name);
  const rows = tableOf(300, 1, ({ normal, below, pick }, id) => {
    const [area, age] = [90 + 20 * normal(), below(60)];
    const [sold, churned] = [age < 30 + 20 * normal(), area > 90 + 20 * normal()];
    const review = Array.from({ length: 12 }, () => pick(["a", "book", sold ? "fine" : "dull"]));
    const price = 3 * area - age + 30 * normal();
    return { id, area, age, price, sold, churned, stars: 1 + 4 * sold, review: review.join(" ") };
  });
  for (const name of ["houses", "new", "later", "sales", "customers", "churn", "reviews"])
    await write(rows, at(`${name}.csv`));
  await write(rows, at("rows.jsonl"));
  const claims = readFileSync(at("houses.csv"), "utf8").replace("price", "loss");
  writeFileSync(at("claims.csv.gz"), gzipSync(claims));
  await train(rows, { label: "churned", out: at("model") });

  const nodes = tableOf(30, 1, ({ pick }, id) => ({ id: `n${id}`, labels: pick(["A", "B"]) }));
  const edges = tableOf(90, 2, ({ below }) => ({
    source: `n${below(30)}`,
    target: `n${below(30)}`,
    year: 2021 + below(2),
    minutes: 1 + below(9),
  }));
  await write(nodes, at("people.csv"));
  await write(edges, at("calls.csv"));
  await writeGraph(await Graph.fromFrames({ nodes, edges }), at("export.graphml"));

  const saved = Object.values(sparkModels(4).cases).at(-1);
  for (const name of ["saved_model", "saved_pipeline"])
    cpSync(sparkFolder(saved), at(name), { recursive: true });
  writeFileSync(at("model.txt"), boostersOf("LightGBM").binary.text);
  writeFileSync(at("model.json"), boostersOf("XGBoost").binary.text);
  return folder;
}

for (const page of PAGES) {
  const commands = samplesOf(page, "sh")
    .flatMap((sample) => sample.split(/\n(?! )/))
    .filter((command) => command && !command.startsWith("#") && !NOT_HERE.test(command));
  if (commands.length === 0) continue;
  test(`the commands of ${page} run as written`, async () => {
    const cwd = await furnishedProject();
    const { status, stderr } = spawnSync("bash", ["-exo", "pipefail", "-c", commands.join("\n")], {
      cwd,
      env: { ...process.env, PATH: programs + delimiter + process.env.PATH },
      encoding: "utf8",
    });
    assert.equal(status, 0, stderr);
    if (WITH_PROGRAMS.includes(page))
      for (const sample of samplesOf(page, "js")) runJavaScript(cwd, sample);
    if (page === "docs/tutorial.md") assertTutorialFigures(cwd);
  });
}

function assertTutorialFigures(folder) {
  const text = readFileSync(join(root, "docs/tutorial.md"), "utf8");
  const summaries = ["first", "second", "third", "model"].map((name) =>
    readJson(join(folder, name, "metrics.json")),
  );
  assert.deepEqual(
    summaries.map(({ metrics }) => metrics.areaUnderROC.toFixed(3)),
    [...text.matchAll(/AUC[a-z ]+(\d\.\d{3})/g)].map(([, figure]) => figure),
  );
  assert.equal(summaries[0].warnings[0].code, "label-leak");
  assert.equal(summaries[3].model, "logistic");
}
