import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, Word2Vec } from "firesteel";
import { loadAddon } from "#internal/compute/addon.js";
import { assertClose, range, tableOf, valuesOf } from "../support/index.js";

// Twenty topics of thirty words, which are enough for several groups of words to be learnt at once.
const corpus = tableOf(3000, 1, ({ below }) => {
  const topic = below(20);
  return { words: range(12).map(() => (below(4) ? `${topic}.${below(30)}` : "the")) };
});
const fit = (options, run, frame = corpus) =>
  new Word2Vec({ inputCol: "words", outputCol: "means", vectorSize: 20, ...options }).fit(
    frame,
    run,
  );
const model = await fit();

test("a word's nearest words are of its topic", () => {
  for (const topic of range(20)) {
    const { word, similarity } = model.findSynonyms(`${topic}.0`, 10).toColumns();
    assert.deepEqual(
      word.map((own) => Number.parseInt(own, 10)),
      range(10).map(() => topic),
    );
    assert.ok(!word.includes(`${topic}.0`) && similarity[0] >= similarity[9] && similarity[0] < 1);
  }
  const [{ word, vector }] = model.getVectors().toObjects();
  assert.deepEqual([word, model.findSynonyms(vector, 1).toObjects()[0].word], ["the", "the"]);
});

test("one seed gives the same bits, on any threads and instruction set", async (context) => {
  context.after(() => delete process.env.FIRESTEEL_INSTRUCTION_SET);
  for (const [index, name] of (await loadAddon()).instructionSets.entries()) {
    process.env.FIRESTEEL_INSTRUCTION_SET = name;
    assert.deepEqual((await fit({}, { threads: 1 + 2 * index })).state, model.state);
  }
  assert.notDeepEqual((await fit({ seed: 1 })).state, model.state);
});

test("a row's vector is the mean over all its tokens, as in Spark, and zeros if it has none", async () => {
  const vectors = new Map(
    model
      .getVectors()
      .toObjects()
      .map(({ word, vector }) => [word, vector]),
  );
  const rows = Frame.fromColumns({ words: [["1.1", "the", "unknown"], [], ["unknown"]] });
  const zeros = range(20).map(() => 0);
  const mean = zeros.map((_, at) => (vectors.get("1.1")[at] + vectors.get("the")[at]) / 3);
  assertClose(valuesOf(await model.transform(rows), "means"), [mean, zeros, zeros], 1e-15);
});

test("a small corpus, many passes and many threads leave vectors of bounded length", async () => {
  const { state } = await fit(
    { maxIter: 30, subsample: 0, minCount: 1 },
    { threads: 16 },
    corpus.head(200),
  );
  assert.ok(state.vectors.every((value) => Math.abs(value) < 5));
});

test("it reports passes, stops on a signal, and names mistakes", async () => {
  const events = [];
  await fit({ maxIter: 2 }, { onProgress: (event) => events.push(event) });
  assert.deepEqual(events.at(-1), { phase: "fit", completed: 2, total: 2 });
  await assert.rejects(fit({ maxIter: 10_000 }, { signal: AbortSignal.timeout(30) }), {
    name: "TimeoutError",
  });
  await assert.rejects(fit({ minCount: 1e6 }), /lower minCount/);
  await assert.rejects(fit({ stepSize: 1, negativeSamples: 32, subsample: 0 }), /lower stepSize/);
  assert.throws(() => model.findSynonyms("unknown"), /has no vector/);
  assert.throws(() => model.findSynonyms([1]), /20 finite numbers/);
  assert.throws(() => model.findSynonyms("the", 0), /count from 1/);
});
