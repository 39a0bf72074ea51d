// node damage-jobs.js <first seed> <cases>: gives the addon damaged copies of real jobs.
import { defineLoss, explain, GBTRegressor, read, train } from "firesteel";
import { loadAddon } from "#internal/compute/addon.js";
import { dice, fixture, mixedTable, scratch } from "./index.js";
import { copyOf, mutate, tell } from "./mutations.js";
import { STAGES } from "./stages.js";

const [firstSeed, cases] = process.argv.slice(2).map(Number);
/** A job may be asked for a billion rounds. It must then stop when it is told to. */
const PATIENCE_MILLISECONDS = 30;
const addon = await loadAddon();
const entries = Object.fromEntries(
  Object.entries(addon).filter(
    ([name, value]) => typeof value === "function" && name !== "setEnvironmentDefault",
  ),
);

async function useEveryEntry() {
  const frame = mixedTable(300);
  for (const stage of Object.values(STAGES)) {
    const model = stage.fit ? await stage.fit(frame) : stage;
    for (const rows of [frame.head(1), frame.head(2), frame]) await model.transform(rows);
    if (model.numTrees) await explain(model, frame.head(20));
  }
  await new GBTRegressor({ labelCol: "value", maxIter: 4, earlyStoppingRounds: 2 }).fit(frame);
  const lossType = defineLoss({
    name: "squares",
    derivatives({ labels, scores }, gradients, hessians) {
      gradients.set(scores.map((score, row) => score - labels[row]));
      hessians.fill(1);
    },
  });
  await new GBTRegressor({ labelCol: "value", maxIter: 2, lossType }).fit(frame);
  await read(scratch("rows.csv", 'a,b,c\n1.5,"x ""y""\nz",2024-03-31 10:00\n-2e3,NA,\n'));
  await read(scratch("rows.json", '[{"a":1.5,"b":"\\u00e9"},{"a":null,"c":[1,{"d":true}]}]'));
  const { matrix } = jobs.get("moments").find((job) => job.matrix.rowStarts);
  const [centres, scales] = [0, 1].map((value) => new Float64Array(matrix.width).fill(value));
  const { run } = jobs.get("moments")[0];
  await addon.sparseScatter({ table: { matrix, centres, scales }, maxProducts: 1e9, run }).result;
  const part = await entries.tokenise({ ...jobs.get("tokenise")[0], run }).result;
  await addon.mergeTokens({ parts: [part, part], run }).result;
  const columns = [{ values: new Float32Array(9), target: new Float64Array(2) }];
  const rows = Int32Array.of(4, 12);
  await addon.gatherRows({ firstRow: 4, rowCount: 9, rows, columns, run }).result;
  addon.returnFreedMemory();
  await readParquetPages();
  await addon.hashRows({ columns, hashes: new Int32Array(9), run }).result;
  await streamIntoBins(addon, BINNING_STEPS.length, run);
}

async function readParquetPages() {
  const options = { label: "dense", streaming: true, set: { maxIter: 1 } };
  await train(fixture("columnar/pages.parquet"), options);
}

const BINNING_STEPS = ["beginBins", "findEdges", "fillBins"];

/** Opens a dataset, and takes it through so many of its steps. */
async function streamIntoBins(through, stepCount, run) {
  const bins = entries.openBins();
  const batch = { rowCount: 50, columns: [{ values: new Float64Array(50).map((_, row) => row) }] };
  const table = { bins, rowCount: 50, columns: [{ streamed: true }, ...batch.columns] };
  const steps = [
    { table, maxBins: 16, minLeafRows: 2, run },
    { bins, sample: batch, run },
    { bins, batch, firstRow: 0, run },
  ];
  for (let step = 0; step < stepCount; step++)
    await through[BINNING_STEPS[step]](steps[step]).result;
  return bins;
}

const jobs = new Map(Object.keys(entries).map((name) => [name, []]));
for (const [name, start] of Object.entries(entries)) {
  addon[name] = (job = {}) => {
    jobs.get(name).push(copyOf(job));
    // Handles stay open, so that the jobs that hold them can be run again.
    return name.startsWith("close") ? undefined : start(job);
  };
}
await useEveryEntry();

/** Gives a parser columns of its own, and a taker some that hold rows. */
async function withColumns(name, job) {
  const parse =
    name === "takeColumns" ? { ...copyOf(jobs.get("parseDelimited").at(-1)), run: job.run } : job;
  parse.columns = entries.openColumns({ width: parse.expectations.length });
  if (parse !== job) await entries.parseDelimited(parse).result;
  return { ...job, columns: parse.columns };
}

async function soundJob(name, { pick }) {
  if (name === "closeBins") return { bins: entries.openBins() };
  if (name === "closeWorkspace") return { workspace: entries.openWorkspace({ bits: 32 }) };
  if (name === "closeColumns") return { columns: entries.openColumns({ width: 1 }) };
  const openBooster = () => entries.openBooster(copyOf(jobs.get("openBooster")[0]));
  if (name === "closeBooster") return { booster: openBooster() };
  const instructionSet = pick(addon.instructionSets);
  // Never `atOnce`, as only a job on another thread can be stopped.
  const run = { threads: pick([1, 2, 3]), capacity: 3, instructionSet };
  const job = { ...copyOf(pick(jobs.get(name))), run };
  if (job.columns && /^(parse|take)/.test(name)) return withColumns(name, job);
  if (BINNING_STEPS.includes(name))
    (job.table ?? job).bins = await streamIntoBins(entries, BINNING_STEPS.indexOf(name), run);
  if (job.booster) job.booster = openBooster();
  if (!job.workspace) return job;
  job.workspace = entries.openWorkspace({ bits: pick([32, 64]) });
  // Matrices that exist already may then be named with other shapes.
  if (pick([true, false])) await entries.runSteps(job).result;
  return job;
}

async function attempt(name, job) {
  const handle = entries[name](job);
  if (!handle?.result) return;
  const timer = setTimeout(handle.cancel, PATIENCE_MILLISECONDS);
  await handle.result.finally(() => clearTimeout(timer));
}

// A workspace takes many kinds of step, and so has most to get wrong.
const names = [...jobs.keys(), ...Array(4).fill("runSteps")];
const counts = { unused: names.filter((name) => !jobs.get(name).length), refused: 0, answered: 0 };
for (let seed = firstSeed; seed < firstSeed + cases; seed++) {
  const random = dice(seed);
  const name = names[seed % names.length];
  const job = await soundJob(name, random);
  const { workspace, booster } = job;
  const title = `seed ${seed}, ${name}: ${mutate(job, random)}`;
  // The stacks of a thousand threads would leave Node itself no room under the cap.
  if (typeof job.run?.threads === "number" && job.run.threads > 16) job.run.threads = 16;
  tell(title);
  try {
    await attempt(name, job);
    counts.answered++;
  } catch (error) {
    counts.refused++;
    if (!(error instanceof Error) || error.code === "failed") tell(`fault, ${title}: ${error}`);
  }
  if (workspace) entries.closeWorkspace({ workspace });
  if (booster) entries.closeBooster({ booster });
}
for (const name of Object.keys(entries)) {
  for (const argument of [undefined, null, 1, "x", [], {}, () => {}]) {
    tell(`${name}(${argument})`);
    await attempt(name, argument).catch(() => {});
  }
}
tell(JSON.stringify(counts));
