import assert from "node:assert/strict";
import { test } from "node:test";
import {
  CountVectorizer,
  describe,
  Frame,
  GBTClassifier,
  HashingTF,
  IDF,
  LogisticRegression,
  NGram,
  Pipeline,
  RegexTokenizer,
  read,
  StopWordsRemover,
  sql,
  TextJoiner,
  Tokenizer,
  toArrow,
  write,
} from "firesteel";
import { loadAddon } from "#internal/compute/addon.js";
import { dice, range, scratch, tableOf, valuesOf } from "../support/index.js";

const columns = { inputCol: "text", outputCol: "words" };
const cut = async (texts, options, run) =>
  valuesOf(
    await new RegexTokenizer({ ...columns, ...options }).transform(
      Frame.fromColumns({ text: texts }),
      run,
    ),
    "words",
  );
const lists = (words) => Frame.fromColumns({ words });
const counting = (options) =>
  new CountVectorizer({ inputCol: "words", outputCol: "counts", ...options });

test("words of any script survive, and missing text has no tokens", async () => {
  assert.deepEqual(await cut(["El NIÑO\tΟΔΟΣ  हिन्दी 黄金 😀", null]), [
    ["el", "niño", "οδος", "हिन्दी", "黄金", "😀"],
    [],
  ]);
});

test("the addon cuts text as RegExp does", async () => {
  const letters = [..."aAbİΣσ𐐀😀é  \t,,-7", "\udc00"];
  const { below, pick } = dice(1);
  const texts = range(500).map(() =>
    range(below(12))
      .map(() => pick(letters))
      .join(""),
  );
  for (const pattern of ["\\s", "\\s+", "\\W+", "\\p{L}+|\\d|[,-]+", "[^a]", "\\pL+|\\h|\\x{2c}"]) {
    for (const options of [
      { minTokenLength: 0 },
      { minTokenLength: 2 },
      { gaps: false, toLowercase: false },
      { gaps: false, minTokenLength: 3 },
    ]) {
      // A group is beyond the addon.
      assert.deepEqual(
        await cut(texts, { ...options, pattern }),
        await cut(texts, { ...options, pattern: `(?:${pattern})` }),
      );
    }
  }
});

test("a corpus of several batches gets one dictionary, on any number of threads", async () => {
  const text = range(900).map((row) => `${"Filler ".repeat(1500)}w${row % 400} end`);
  const [one, three] = await Promise.all(
    [1, 3].map(async (threads) =>
      (await new Tokenizer(columns).transform(Frame.fromColumns({ text }), { threads })).column(
        "words",
      ),
    ),
  );
  assert.deepEqual(one, three);
  assert.equal(one.levels.length, 402);
  assert.deepEqual(
    [...one.codes.subarray(-3)].map((code) => one.levels[code]),
    ["filler", "w99", "end"],
  );
});

test("counts are the words' own, for few rows and for many", async () => {
  const frame = tableOf(3000, 2, ({ below }) => ({
    words: range(below(30)).map(() => `w${below(1 + below(6000))}`),
  }));
  const model = await counting().fit(frame);
  for (const rows of [frame, frame.take([7])]) {
    const { rowStarts, indices, values } = (await model.transform(rows)).column("counts");
    for (const [row, words] of valuesOf(rows, "words").entries()) {
      const entries = range(rowStarts[row + 1] - rowStarts[row]).map((at) => rowStarts[row] + at);
      const spelt = entries.flatMap((at) =>
        range(values[at]).map(() => model.vocabulary[indices[at]]),
      );
      assert.deepEqual(spelt.sort(), words.sort());
      assert.ok(entries.every((at, place) => place === 0 || indices[at] > indices[at - 1]));
    }
  }
});

test("a vocabulary is ordered by count and then spelling, and knows only the rows that it is fitted on", async () => {
  const frame = lists([["b", "a", "c", "c"], ["c", "__proto__"], ["secret"]]);
  const training = frame.take([0, 1]);
  assert.deepEqual((await counting().fit(training)).vocabulary, ["c", "__proto__", "a", "b"]);
  assert.deepEqual((await counting({ vocabSize: 2, maxDF: 1 }).fit(training)).vocabulary, [
    "__proto__",
    "a",
  ]);
  const { stages } = await new Pipeline([
    counting(),
    new IDF({ inputCol: "counts", outputCol: "weights" }),
  ]).fit(training);
  assert.deepEqual([[...stages[1].docFreq], stages[1].numDocs], [[2, 1, 1, 1], 2]);
});

test("n-grams skip dropped words, and equal spellings are one token", async () => {
  const model = await new Pipeline([
    new StopWordsRemover({ inputCol: "words", outputCol: "kept" }),
    new NGram({ inputCol: "kept", outputCol: "pairs" }),
  ]).fit(lists([["x"]]));
  const result = await model.transform(
    lists([["cats", "AND", "dogs"], ["x y", "z"], ["x", "y z"], ["one"], null]),
  );
  assert.deepEqual(valuesOf(result, "pairs"), [["cats dogs"], ["x y z"], ["x y z"], [], []]);
  assert.equal(result.column("pairs").levels.length, 2);
});

test("joining passes over missing texts", async () => {
  const frame = Frame.fromColumns({ title: ["A", null, null], body: ["b", "c", null] });
  const joiner = new TextJoiner({
    inputCols: ["title", "body"],
    outputCol: "text",
    separator: ". ",
  });
  assert.deepEqual(valuesOf(await joiner.transform(frame), "text"), ["A. b", "c", null]);
});

test("weights come back by word, and are not standardised as numbers", async () => {
  const frame = tableOf(200, 1, ({ pick }, row) => ({
    text: `${row % 2 ? "label" : "poor"} ${pick(["a", "b"])}`,
    label: row % 2,
  }));
  const fitted = (standardization) =>
    new Pipeline([
      new Tokenizer(columns),
      counting(),
      new LogisticRegression({ featuresCol: "counts", regParam: 0.1, standardization }),
    ]).fit(frame);
  const { stages } = await fitted("numbers");
  assert.equal(
    stages[2].weights().orderBy({ column: "weight", descending: true }).toObjects()[0].feature,
    "text:label",
  );
  assert.deepEqual(stages[2].coefficients, (await fitted(false)).stages[2].coefficients);
});

test("frames take, join, sort, show and write tokens", async () => {
  const frame = lists([["b", 'say "hi"'], [], ["a"], ["a"]]);
  const spelt = ['["b","say \\"hi\\""]', "[]", '["a"]', '["a"]'];
  assert.deepEqual(valuesOf(Frame.concat([frame.take([2]), lists([["z", "a"]])]), "words"), [
    ["a"],
    ["z", "a"],
  ]);
  assert.deepEqual(Frame.fromColumns(frame.toColumns()).toObjects(), frame.toObjects());
  assert.deepEqual(
    valuesOf(frame.dropDuplicates().dropMissing().fillMissing("x").orderBy("words"), "words").map(
      String,
    ),
    ["a", 'b,say "hi"', ""],
  );
  assert.match(frame.show(), /\[b, say "hi"\]/);
  assert.equal((await describe(frame)).columns[0].distinct, 3);
  assert.deepEqual([...(await toArrow(frame)).getChild("words")], spelt);
  assert.deepEqual(
    valuesOf(await sql("SELECT json_array_length(words) AS size FROM frame", { frame }), "size"),
    [2, 0, 1, 1],
  );
  for (const name of ["words.csv", "words.jsonl", "words.parquet"]) {
    const path = scratch(name);
    await write(
      frame.withColumn("row", (_, row) => row),
      path,
    );
    assert.deepEqual(valuesOf(await read(path), "words"), spelt);
  }
});

test("mistakes are named", async () => {
  const frame = Frame.fromColumns({ text: ["a"], words: [["a"]], label: [1] });
  for (const pattern of ["(", "(?u)a", "[a-z&&[^b]]", "\\p{IsLatin}"])
    assert.throws(() => new RegexTokenizer({ ...columns, pattern }), {
      option: "pattern",
      message: /cannot read the pattern/,
    });
  assert.throws(() => new Tokenizer({ inputCol: "text", outputCol: "text" }), /cannot write over/);
  assert.throws(() => lists([["a"], "b"]), /must hold lists of words, but row 2/);
  await assert.rejects(
    new HashingTF({ inputCol: "text", outputCol: "x" }).transform(frame),
    /put a RegexTokenizer before it/,
  );
  await assert.rejects(counting({ minDF: 2 }).fit(frame), /minDF and maxDF leave none/);
  await assert.rejects(counting({ minDF: 3, maxDF: 2 }).fit(frame), /more than maxDF/);
  await assert.rejects(counting().fit(lists([[]])), /has no tokens/);
  const labelled = Frame.fromColumns({ words: [["a"], ["b"]], label: [0, 1] });
  for (const Learner of [GBTClassifier, LogisticRegression])
    await assert.rejects(
      new Learner({ inputCols: ["words"] }).fit(labelled),
      /holds tokens; make vectors/,
    );
});

test("the addon refuses tokens that do not fit their rows or dictionary", async () => {
  const addon = await loadAddon();
  const run = { threads: 1, capacity: 1, instructionSet: "baseline", atOnce: true };
  const sound = {
    rowStarts: Int32Array.of(0, 2),
    codes: Int32Array.of(0, 1),
    placeOfCode: Int32Array.of(0, -1),
    width: 1,
    run,
  };
  const counts = {
    rowStarts: new Int32Array(2),
    indices: new Int32Array(2),
    values: new Float64Array(2),
  };
  const jobs = {
    keepTokens: {},
    countTokens: { counts, least: 1, binary: false },
    meanVectors: { vectors: new Float32Array(1), size: 1, means: new Float64Array(1) },
    fitWord2Vec: {
      size: 1,
      window: 1,
      negatives: 1,
      passes: 1,
      stepSize: 0.1,
      subsample: 0,
      seed: 0,
    },
  };
  for (const [name, job] of Object.entries(jobs)) {
    addon[name]({ ...sound, ...job });
    for (const damage of [
      { rowStarts: Int32Array.of(0, 3) },
      { rowStarts: new Int32Array(0) },
      { codes: Int32Array.of(0, 2) },
      { codes: Int32Array.of(-1, 0) },
      { placeOfCode: Int32Array.of(1, 0) },
    ])
      assert.throws(() => addon[name]({ ...sound, ...job, ...damage }), { code: "invalid" });
  }
});
