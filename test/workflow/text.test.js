import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Frame, load, permutationImportance, train, write } from "firesteel";
import {
  assertClose,
  dice,
  firesteel,
  predictions,
  range,
  scratch,
  tableOf,
} from "../support/index.js";

const FILLER = "the a book story plot was is very quite and of naïve café 黄 金".split(" ");
const reviews = (count) =>
  tableOf(count, 1, ({ below, pick, normal }, row) => {
    const [liked, price] = [below(2) === 1, normal()];
    const filler = () =>
      range(2 + below(4))
        .map(() => pick(FILLER))
        .join(" ");
    const verdict = liked ? pick(["Great", "ΚΑΛΟΣ"]) : pick(["poor", "ужасно"]);
    return {
      review: row % 50 === 7 ? null : `${filler()}, ${verdict}! ${filler()}.`,
      shop: pick(["The Old Book Shop", "Words and More Words"]),
      price,
      key: range(4)
        .map(() => below(1e6).toString(16))
        .join("-"),
      liked,
      worth: 3 * liked + price,
    };
  });
const typesOf = ({ features }) => features.map(({ name, type }) => `${name} ${type}`);

for (const model of [
  "gbt",
  "forest",
  "tree",
  "adaboost",
  "logistic",
  "linear",
  "svm",
  "bayes",
  "mlp",
]) {
  test(`${model} learns from free text beside other columns, and exports it`, async () => {
    const [label, other] = model === "linear" ? ["worth", "liked"] : ["liked", "worth"];
    const { model: fitted, summary } = await train(reviews(400), {
      label,
      model,
      drop: [other],
      out: scratch("out"),
    });
    assert.deepEqual(typesOf(summary), ["review text", "shop category", "price number"]);
    assert.ok(
      (summary.metrics.accuracy ?? summary.metrics.r2) > 0.85 &&
        summary.onnx.largestDifference < 1e-9,
    );
    const name = model === "linear" ? "prediction" : "probability";
    const all = await predictions(fitted, reviews(40), name);
    for (const row of [0, 7])
      assert.deepEqual(await predictions(fitted, reviews(40).take([row]), name), [all[row]]);
  });
}

test("text and categorical override what is recognised", async () => {
  const options = { label: "liked", drop: ["worth", "key"], model: "logistic" };
  const { summary } = await train(reviews(200), {
    ...options,
    text: ["shop", "price"],
    categorical: ["review"],
  });
  assert.deepEqual(typesOf(summary), ["review category", "shop text", "price text"]);
  await assert.rejects(
    train(reviews(200), { ...options, text: ["liked"] }),
    /cannot be text and also the label/,
  );
  await assert.rejects(
    train(reviews(200), { ...options, text: ["reviews"] }),
    /did you mean "review"/i,
  );
});

test("Chinese is recognised without spaces, and text alone can be searched", async () => {
  const { below, pick } = dice(3);
  const rows = range(300).map((row) => ({
    text:
      range(6 + below(5))
        .map(() => pick([..."这本书的故事很是我们"]))
        .join("") + (row % 2 ? "好" : "差"),
    good: row % 2,
  }));
  const { summary } = await train(Frame.fromObjects(rows), {
    label: "good",
    model: "logistic",
    grid: { regParam: [1, 0.001] },
  });
  assert.deepEqual([typesOf(summary), summary.metrics.accuracy], [["text text"], 1]);
});

test("the commands train on text, predict from it, and explain by column or word", async () => {
  const [path, out] = [scratch("reviews.csv"), scratch("out")];
  await write(reviews(400).select("review", "price", "liked"), path);
  assert.match(
    firesteel("train", path, "--label", "liked", "--text", "review", "--out", out).stdout,
    /1 text, 1 number.*review +\d+\.\d%/s,
  );
  assert.match(readFileSync(join(out, "report.html"), "utf8"), /Words in review/);
  assert.match(
    firesteel("predict", out, scratch("new.csv", "review,price\nGREAT,0\n")).stdout,
    /\ntrue,/,
  );
  assert.match(firesteel("explain", out, "--per", "feature").stdout, /review:ужасно/);
});

test("emoji are words, and a text with hardly any does not stop a search", async () => {
  const frame = tableOf(200, 1, (_, row) => ({
    mood: row % 2 ? "👍" : "👎",
    rare: row === 3 ? "once" : null,
    good: row % 2,
  }));
  const { summary } = await train(frame, {
    label: "good",
    model: "logistic",
    text: ["mood", "rare"],
    folds: 3,
  });
  assert.equal(summary.metrics.accuracy, 1);
  assert.deepEqual(
    summary.weights.words
      .slice(0, 2)
      .map(({ feature }) => feature)
      .sort(),
    ["mood:👍", "mood:👎"],
  );
});

test("thousands of words are not shuffled one by one, and ONNX is fed no text that it would cut off", async () => {
  const frame = tableOf(1500, 1, (_, row) => ({
    text: `w${row >> 1} v${row >> 1} a\0b`.slice(0, row % 100 ? -2 : undefined),
    good: row % 2,
  }));
  const out = scratch("out");
  const { model } = await train(frame, { label: "good", model: "logistic", text: ["text"], out });
  await assert.rejects(
    permutationImportance(model, frame, { metric: "logLoss", per: "feature" }),
    /words would take too long/,
  );
  const exported = await load(join(out, "model.onnx"));
  await assert.rejects(exported.transform(frame.take([1, 100])), {
    row: 2,
    column: "text",
    message: /NUL/,
  });
  const uneven = Frame.fromColumns({ text: ["w1", "w2 ".repeat(100_000), "w3", "w4"] });
  assertClose(
    await predictions(exported, uneven, "probability"),
    await predictions(model, uneven, "probability"),
    1e-9,
  );
});
