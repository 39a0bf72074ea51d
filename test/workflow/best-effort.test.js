import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, train } from "firesteel";
import { predictions, range, tableOf } from "../support/index.js";
import { assertParity } from "../support/onnx.js";

const sales = tableOf(150, 1, ({ below, normal, pick }, row) => {
  const [city, x] = [below(15), normal()];
  const value = Math.sin(city) + x + normal() / 4;
  const words = range(12).map(() =>
    pick(["a", "the", "book", "was", value > 0.4 ? "fine" : "dull"]),
  );
  return {
    city: `c${city}`,
    x,
    value,
    answer: value > 0.4 ? "yes" : "no",
    w: 1 + below(4),
    day: new Date(Date.UTC(2024, 0, 1 + (row >> 2))),
    note: words.join(" "),
  };
});
const best = (label, others, options) =>
  train(sales.select("city", "x", label, ...others), { label, effort: "best", ...options });
const namesOf = ({ blend }) => blend.members.map(({ name }) => name);

test("the blend of a table with dates, text and weights learns, and agrees with ONNX", async () => {
  const { model, summary } = await best("answer", ["day", "note", "w"], {
    weight: "w",
    text: ["note"],
  });
  assert.equal(summary.model, "blend");
  assert.equal(namesOf(summary).length, 9);
  assert.equal(summary.blend.rows, summary.rows.train);
  assert.ok(summary.blend.members.every(({ score }) => summary.blend.score <= score));
  assert.ok(summary.metrics.logLoss < 0.5 * summary.baseline.logLoss);
  await assertParity(
    model,
    sales.select("city", "x", "day", "note").head(30),
    undefined,
    1e-9,
    1e-12,
  );
});

test("labels of pure chance score at the baseline", async () => {
  const tosses = (count, seed) =>
    tableOf(count, seed, ({ below, normal, next }) => ({
      city: `c${below(15)}`,
      x: normal(),
      coin: next() < 0.5,
    }));
  const { summary } = await train(tosses(300, 1), {
    label: "coin",
    effort: "best",
    test: tosses(2000, 2),
  });
  const ratio = summary.metrics.logLoss / summary.baseline.logLoss;
  assert.ok(Math.abs(ratio - 1) < 0.04, `${ratio}`);
});

test("a constraint leaves only boosted members, and holds for the blend on any threads", async () => {
  const options = { set: { monotoneConstraints: { x: 1 } } };
  const { model, summary } = await best("value", [], { ...options, threads: 1 });
  assert.deepEqual(namesOf(summary), [
    "boosted trees",
    "boosted small trees",
    "boosted deep trees",
  ]);
  const rising = await predictions(
    model,
    Frame.fromObjects(range(60).map((at) => ({ city: "c1", x: at / 10 - 3 }))),
  );
  assert.deepEqual(
    rising,
    rising.toSorted((left, right) => left - right),
  );
  assert.deepEqual((await best("value", [], { ...options, threads: 3 })).model.state, model.state);
});

test("a spent budget leaves a blend, and a table too small for folds gets plain trees", async () => {
  const { summary } = await best("value", [], { budget: 0.001 });
  assert.deepEqual(namesOf(summary), ["boosted trees"]);
  assert.ok(summary.warnings.some(({ code }) => code === "out-of-time"));
  const few = await train(sales.select("x", "value").head(40), { label: "value", effort: "best" });
  assert.equal(few.summary.model, "gbt");
  assert.ok(few.summary.warnings.some(({ code }) => code === "not-blended"));
});

test("cross-validation calls its candidate a blend", async () => {
  const set = { monotoneConstraints: { x: 1 }, maxIter: 3 };
  const { summary } = await best("value", [], { folds: 2, set });
  assert.deepEqual(
    summary.search.candidates.map(({ model }) => model),
    ["blend"],
  );
});

test("what cannot be blended is refused, with the effort that would do", async () => {
  for (const options of [{ grid: { numLeaves: [2, 3] } }, { balance: "over" }])
    await assert.rejects(best("answer", [], options), /blends models, which cannot go with .*good/);
  await assert.rejects(best("answer", [], { model: "forest" }), /chooses its own models/);
});

test("the words of a title predict for a title that is new", async () => {
  const staff = (count, seed) =>
    tableOf(count, seed, ({ below, pick, normal }) => {
      const rank = pick(["senior", "junior"]);
      return {
        title: `${rank} clerk, unit ${seed}x${below(60)}`,
        x: normal(),
        pay: (rank === "senior" ? 9 : 3) + normal() / 4,
      };
    });
  const test = staff(60, 2);
  const { model, summary } = await train(staff(150, 1), {
    label: "pay",
    effort: "best",
    categorical: ["title"],
    test,
  });
  assert.ok(
    summary.blend.members.find(({ name }) => name === "boosted trees with words").weight > 0.3,
  );
  assert.ok(summary.metrics.r2 > 0.5, `${summary.metrics.r2}`);
  await assertParity(model, test, undefined, 1e-9, 1e-12);
});
