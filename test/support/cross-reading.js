// Trains on one file of a table, and demands the same predictions from every other.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { read, scoreStream, train } from "firesteel";
import { predictions } from "./index.js";

/** A linear model uses every column, so any value that is misread moves its prediction. */
export async function assertReadAlike(trainingPath, paths, options = {}) {
  const { model } = await train(trainingPath, {
    label: "y",
    model: "linear",
    holdout: 0,
    set: { regParam: 0.01 },
    ...options,
  });
  const scored = async (path, sql) => predictions(model, await read(path, { model, sql }));
  const expected = await scored(trainingPath);
  const assertSame = (actual, way) => {
    const row = expected.findIndex((value, at) => !(Math.abs(actual[at] - value) < 1e-6));
    assert.deepEqual(
      [actual.length, row],
      [expected.length, -1],
      `${way}, trained on ${trainingPath}`,
    );
  };
  for (const path of paths) {
    assertSame(await scored(path), path);
    assertSame(await scored(path, "FROM data"), `a query of ${path}`);
    if (!path.endsWith(".jsonl")) continue;
    const lines = await text(Readable.from([readFileSync(path)]).pipe(scoreStream(model)));
    assert.doesNotMatch(lines, /"error"/, path);
    assertSame(
      lines
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line).prediction),
      `a stream of ${path}`,
    );
  }
  return model;
}
