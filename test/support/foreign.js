// Models that other programs saved, with those programs' own answers; see test/fixtures/foreign.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gunzipSync } from "node:zlib";
import { explain, Frame, importModel, load, save } from "firesteel";
import { assertClose, fixture, scratch, valuesOf } from "./index.js";
import { runSession, sessionFor } from "./onnx.js";

export const unpacked = (path) => JSON.parse(gunzipSync(readFileSync(path)));
export const sparkModels = (major) => unpacked(fixture(`foreign/spark-${major}.json.gz`));
export const BOOSTERS = fixture("foreign/boosters.json.gz");

/** The cases of "LightGBM" or "XGBoost". */
export const boostersOf = (program, path = BOOSTERS) =>
  Object.entries(unpacked(path)).find(([name]) => name.startsWith(program))[1];

export function sparkFolder({ files }) {
  const folder = scratch("model [1]");
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), Buffer.from(content, "base64"));
  }
  return folder;
}

export async function throughFile(model) {
  const path = scratch("model.firesteel");
  await save(model, path);
  return load(path);
}

/** As the boosters answer: a number, the second class's probability, or every class's. */
export async function boosterAnswers(model, rows, like) {
  const answers = await model.transform(rows);
  if (model.target.task === "regression") return valuesOf(answers, "prediction");
  const probabilities = valuesOf(answers, "probability");
  return Array.isArray(like[0]) ? probabilities : probabilities.map(([, second]) => second);
}

const colour = ["red", "grün", "blue", "light blue", "黄", 'a "b"'];

/** Where the file does not say what the codes stand for. */
const BOOSTER_OPTIONS = {
  ordered: { categories: { colour, grade: [10, 20, 35] } },
  "codes and names": { categories: { colour } },
  "not ASCII": { categories: { colour } },
};

export function importBooster(name, { text }, options) {
  return importModel(scratch("model", text), { ...BOOSTER_OPTIONS[name], ...options });
}

/** ONNX takes categories as text, also those that were numbers. */
export function withTextColumns(model, rows) {
  const texts = model.inputs.filter(({ kind }) => kind === "category");
  return rows.cast(Object.fromEntries(texts.map(({ name }) => [name, "category"])));
}

/** In the engine, for many rows and for one, and in ONNX. A name such as "refused: x" must be refused as x. */
export async function assertLikeBooster(name, saved) {
  const [, cause] = name.split("refused: ");
  if (cause) {
    const refusal = { code: "invalid-model", message: new RegExp(`${cause}.* not supported`) };
    return assert.rejects(importBooster(name, saved), refusal);
  }
  const { answers, shap } = saved;
  const model = await throughFile(await importBooster(name, saved));
  const given = Frame.fromColumns(saved.rows);
  assertClose(await boosterAnswers(model, given, answers), answers, 1e-6);
  for (let row = 0; row < given.rowCount; row += 3)
    assertClose(await boosterAnswers(model, given.take([row]), answers), answers[row], 1e-6);
  const outputs = await runSession(await sessionFor(model), withTextColumns(model, given));
  const cells = [...(outputs.probability ?? outputs.prediction).data];
  const isSecondOnly = outputs.probability && !Array.isArray(answers[0]);
  assertClose(isSecondOnly ? cells.filter((_, at) => at % 2) : cells, answers, 1e-5);
  if (!shap || model.target.task !== "regression") return;
  const reasons = await explain(model, given.head(shap.length));
  const columns = reasons.columnNames.filter((own) => own.startsWith("shap"));
  const ours = reasons.toObjects().map((row) => columns.flatMap((own) => row[own]));
  assertClose(
    ours,
    shap.map((row) => row.slice(0, -1)),
    1e-6,
  );
}

/** Every column that Spark added and that we add too, which is all but the trees' raw scores. */
export async function assertSparkAnswers(model, rows, answers) {
  const ours = await model.transform(rows);
  const isTrees = /Tree|Forest|GBT/.test(model.stages.at(-1).type);
  for (const [name, expected] of Object.entries(answers)) {
    if (name === "rawPrediction" && isTrees) continue;
    if (typeof expected.flat()[0] === "string") assert.deepEqual(valuesOf(ours, name), expected);
    else assertClose(valuesOf(ours, name), expected, 1e-6);
  }
}
