import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { train, write } from "firesteel";
import { Graph, writeGraph } from "firesteel/graph";
import { bytesOf, savedBy } from "./booster-categories.js";
import { boostersOf, sparkFolder, sparkModels } from "./foreign.js";
import { tableOf } from "./index.js";
import { sampleProject, samplesOf } from "./samples.js";

/** The files of the pages on pricing, ranking and survival. */
async function writeOtherTasks(at) {
  const rows = tableOf(300, 3, ({ next, below }, row) => {
    const [risk, years] = [next(), next()];
    const [relevance, query] = [Math.floor(3 * risk + next()), Math.floor(row / 10)];
    const amounts = {
      claims: Math.floor(6 * risk * years * next()),
      cost: 100 + 900 * risk * next(),
      days: 1 + 2000 * risk * next(),
    };
    return { risk, years, relevance, query, died: below(3) > 0, ...amounts };
  });
  const columns = {
    policies: ["years", "claims", "cost"],
    claims: ["cost"],
    orders: ["days"],
    searches: ["relevance", "query"],
    patients: ["days", "died"],
  };
  for (const [name, own] of Object.entries(columns))
    await write(rows.select("risk", ...own), at(`${name}.csv`));
  const lines = rows
    .toObjects()
    .map(({ relevance, query, risk }) => `${relevance} qid:${query} 1:${risk}\n`);
  writeFileSync(at("rank.train"), lines.slice(0, 200).join(""));
  writeFileSync(at("rank.test"), lines.slice(200).join(""));
}

/** A project with a small file of each name that the docs' commands use. */
export async function furnishedProject() {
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
  for (const name of ["flights", "training"]) {
    mkdirSync(at(name));
    for (const part of [0, 1])
      await write(rows.rename({ sold: "late" }), at(`${name}/part-${part}.csv`));
  }
  await write(rows.rename({ sold: "late" }), at("test.parquet"));
  await writeOtherTasks(at);
  await train(rows, { label: "churned", out: at("model") });

  const definitions = samplesOf("docs/extending.md", "js")
    .join("")
    .match(/^export const .*?^}\);$/gms);
  const imports = 'import { defineLoss, defineMetric, defineStage, option } from "firesteel";';
  writeFileSync(at("mine.js"), [imports, ...definitions].join("\n"));
  writeFileSync(at("package.json"), '{ "type": "module" }');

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
  writeFileSync(at("model.ubj"), bytesOf(savedBy("xgboost-3.2").cases["levels: text"]));
  return folder;
}
