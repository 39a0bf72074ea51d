import assert from "node:assert/strict";
import { test } from "node:test";
import { GBTClassifier, Pipeline, read, save, scorer, VectorAssembler, write } from "firesteel";
import { firesteel, fixture, scratch, tableOf } from "../support/index.js";
import { jsonLines, parseLines, start } from "../support/live.js";

const table = tableOf(200, 1, ({ next, normal, pick }) => {
  const [amount, word] = [normal(), pick(["=1+1", 'a "b", c', "plain"])];
  const answer = amount + (word === "=1+1" ? 1 : -1) > 0 ? "yes" : "no";
  return { id: `row ${amount}`, amount: next() < 0.1 ? null : amount, "@word": word, answer };
});
const model = await new Pipeline([
  new VectorAssembler({ inputCols: ["amount"], outputCol: "amounts", handleInvalid: "skip" }),
  new GBTClassifier({ inputCols: ["amounts", "@word"], labelCol: "answer", maxIter: 5 }),
]).fit(table);
const file = scratch("model.firesteel");
await save(model, file);
const rows = table.dropMissing().toObjects();
const answers = await scorer(model, { reasons: 3 }).predictMany(rows);

test("predict writes each row's reasons beside it, as text that is no formula", async () => {
  const [data, out] = [scratch("rows.parquet"), scratch("out.csv")];
  await write(table, data);
  const flags = ["--reasons", "3", "--keep", "id", "--out", out];
  const { status, stderr } = firesteel("predict", file, data, ...flags);
  assert.equal(status, 0, stderr);
  const written = await read(out);
  const namesOf = (rank) => ["", "_value", "_effect"].map((end) => `reason_${rank + 1}${end}`);
  assert.deepEqual(written.columnNames.slice(4), [0, 1, 2].flatMap(namesOf));
  assert.ok(rows.length < table.rowCount);
  const guarded = (value) => (/^[=@]/.test(value) ? `'${value}` : value);
  const cellsOf = (reason) =>
    reason ? [guarded(reason.column), guarded(reason.value), reason.effect] : [null, null, null];
  const lines = written.select("id", ...[0, 1, 2].flatMap(namesOf)).toObjects();
  assert.equal(lines.length, rows.length);
  for (const [row, { reasons }] of answers.entries()) {
    const cells = [rows[row].id, ...[0, 1, 2].flatMap((rank) => cellsOf(reasons[rank]))];
    assert.deepEqual(Object.values(lines[row]).map(String), cells.map(String));
  }
});

test("stream gives the same reasons, and a kept field does not overwrite them", async (context) => {
  const run = start(context, ["stream", file, "--reasons", "3", "--keep", "reasons"]);
  run.child.stdin.end(jsonLines(rows.map((row) => ({ ...row, reasons: "mine" }))));
  assert.equal(await run.exit, 0);
  assert.deepEqual(
    parseLines(run.stdout),
    answers.map((answer) => ({ reasons_: "mine", ...answer })),
  );
});

test("serve gives them for one row or many, and describes them", async (context) => {
  const run = start(context, ["serve", file, "--reasons", "3", "--port", "0"]);
  const [url] = await run.until("stdout", /http:\S+(?=\n)/);
  const headers = { "content-type": "application/json" };
  const post = async (body) =>
    (await fetch(`${url}/predict`, { method: "POST", headers, body: JSON.stringify(body) })).json();
  assert.deepEqual([await post(rows[0]), await post(rows)], [answers[0], answers]);
  const { Answer, Reason } = (await (await fetch(`${url}/openapi.json`)).json()).components.schemas;
  assert.deepEqual(Answer.required, Object.keys(answers[0]));
  assert.equal(Answer.properties.reasons.maxItems, 3);
  assert.deepEqual(Reason.required, Object.keys(answers[0].reasons[0]));
});

test("a model with no reasons is refused before a row is read or a port is opened", () => {
  const network = fixture("models/network-v4.firesteel");
  const buckets = fixture("models/buckets-v4.firesteel");
  const onnx = scratch("model.onnx");
  assert.equal(firesteel("export", network, "--out", onnx).status, 0);
  for (const [pattern, ...args] of [
    [/--reasons cannot take a QuantileBucket/, "predict", buckets, scratch("absent.csv")],
    [/--reasons needs more than an ONNX file/, "serve", onnx, "--port", "0"],
  ]) {
    const { status, stdout, stderr } = firesteel(...args, "--reasons", "2");
    assert.deepEqual([status, stdout], [2, ""]);
    assert.match(stderr, pattern);
  }
});
