// The programs in examples/, on real data and with their smaller grids. checks/graph.test.js runs the mandates.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { read } from "firesteel";
import { root, scratch } from "../test/support/index.js";

const folder = process.env.FIRESTEEL_DATA;
const skip = !folder && "FIRESTEEL_DATA is not set";

/** The winner is the one that the folds chose. */
async function study(name, data, context) {
  const out = scratch(name);
  const given = [join(root, `examples/${name}.js`), join(folder, data), out, "--quick"];
  const printed = execFileSync(process.execPath, given, { encoding: "utf8" });
  const rowsOf = async (file) => (await read(join(out, file))).toObjects();
  const [winner] = await rowsOf("leaderboard.csv");
  context.diagnostic(JSON.stringify(winner));
  const page = readFileSync(join(out, winner.model, "report.html"), "utf8");
  assert.ok(winner.low < winner.test && winner.test < winner.high);
  return { printed, rowsOf, winner, page };
}

test("start-ups: AUC at least 0.775", { skip }, async (context) => {
  const { winner, printed } = await study("startups", "startup", context);
  assert.ok(winner.test >= 0.775);
  assert.match(printed, /strongest features.*funding_total_usd.*Variance explained.*PC200/s);
});

test("music churn: each family's nested AUC has a wide interval", { skip }, async (context) => {
  const nested = await (await study("music-churn", "sparkify", context)).rowsOf("nested.csv");
  assert.equal(nested.length, 5);
  for (const { mean, low, high } of nested)
    assert.ok(mean > 0.55 && mean - low > 0.05 && high < 0.87);
});

test("claims: MAE at most 1,130", { skip }, async (context) => {
  assert.ok((await study("claims", "claims", context)).winner.test <= 1130);
});

test("telco: AUC at least 0.944 without the leak, which is named", { skip }, async (context) => {
  const { winner, printed, rowsOf } = await study("telco", "telco", context);
  assert.ok(winner.test >= 0.944 && winner.test < 0.99);
  assert.match(printed, /With every column\n.*FIN_STATE/);
  // Up-sampling before the folds would open a gap of 0.05.
  for (const row of await rowsOf("leaderboard.csv")) assert.ok(row.folds - row.test < 0.03);
});

test("wine: the order of the grades beats the baseline", { skip }, async (context) => {
  const { winner } = await study("wine", "bench/wine-quality", context);
  assert.ok(winner.high < winner.baseline);
});

test("reviews: weighted F1 at least 0.73, and live scores", { skip }, async (context) => {
  const { winner, printed } = await study("reviews", "reviews", context);
  assert.ok(winner.test >= 0.73);
  assert.match(printed, /837 reviews scored live/);
});

test("engines: AUC at least 0.998, and scores for each engine", { skip }, async (context) => {
  const { winner, rowsOf, page } = await study("engines", "turbofan", context);
  assert.ok(winner.test >= 0.998);
  assert.equal((await rowsOf("engines.csv")).length, 100);
  assert.match(page, /Over time/);
  // A constant would miss by 36 cycles.
  assert.ok((await rowsOf("life.csv")).every(({ mae }) => mae < 25));
});

test("pricing: the tariff orders the policies, and its ONNX files give the claims' cost", {
  skip,
}, async () => {
  const out = scratch("pricing");
  execFileSync(process.execPath, [
    join(root, "examples/pricing.js"),
    join(folder, "bench/motorcycle-insurance"),
    out,
  ]);
  const rowsOf = async (file) => (await read(join(out, file))).toObjects();
  const [glm, boosted] = await rowsOf("scores.csv");
  for (const { deviance, baseline, gini } of [glm, boosted])
    assert.ok(deviance < 0.92 * baseline && gini > 0.45);
  const bands = await rowsOf("premiums.csv");
  const total = (name) => bands.reduce((sum, band) => sum + band[name] * band.years, 0);
  assert.ok(Math.abs(total("premium") / total("cost") - 1) < 0.25);
  assert.ok(bands.at(-1).cost > 10 * bands[0].cost);
});
