import assert from "node:assert/strict";
import { mkdirSync, readFileSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { DataError, Frame, read, write } from "firesteel";
import { loadAddon } from "#internal/compute/addon.js";
import { requestOf } from "#internal/data/read.js";
import { batchesOf } from "#internal/data/streamed/batches.js";
import { LargeTables } from "#internal/data/streamed/large-tables.js";
import { loaded, reserve } from "#internal/data/streamed/loading.js";
import { rowHashes } from "#internal/data/streamed/row-hashes.js";
import { dice, fixture, mixedTable, range, scratch } from "../support/index.js";

const table = mixedTable(600).withColumn("single", Float32Array.from(range(600), dice(1).next));
const folder = scratch("parts");
mkdirSync(folder);
for (const part of range(3))
  await write(
    table.take(range(200).map((row) => 200 * part + row)),
    join(folder, `${part}.parquet`),
  );

/** Opens the file with all its numbers streamed. */
function withStreamed(path, work) {
  const request = { ...requestOf({}), maxHeldBytes: 0 };
  return LargeTables.use(async (tables) =>
    work((await tables.read(path, request, () => "streamed", {})).frame),
  );
}

test("a streamed column gives its values in batches, and in no other way", () =>
  withStreamed(folder, async (frame) => {
    assert.throws(() => frame.numbers("amount"), /"amount" is streamed/);
    assert.throws(() => frame.take([2, 1]), /must keep their order/);
    const rows = [0, 0, 7, 199, 200, 200, 201, 450, 599];
    const names = ["amount", "colour", "single", "member"];
    const [chosen, expected] = [frame, table].map((all) => all.select(...names).take(rows));
    const seen = [];
    for await (const { batch } of batchesOf(chosen, {}, 6)) seen.push(batch.toObjects());
    assert.equal(seen.length, 5);
    assert.deepEqual(seen.flat(), expected.toObjects());
    reserve(chosen);
    assert.deepEqual((await loaded(chosen, {})).toObjects(), expected.toObjects());
    const hashes = await rowHashes(chosen.drop("colour"), {});
    assert.deepEqual(hashes, await rowHashes(expected.drop("colour"), {}));
    assert.equal(new Set(hashes).size, new Set(rows).size);
  }));

test("a file that changes between passes is an error", async () => {
  for (const name of ["changing.csv", "changing.parquet"]) {
    const path = scratch(name);
    await write(table, path);
    await withStreamed(path, async (frame) => {
      await write(table.orderBy("value"), path);
      utimesSync(path, 0, 0);
      await assert.rejects(
        loaded(frame.head(5), {}),
        /cut short or rewritten while it was being read/,
      );
    });
  }
});

/** Returns the file's rows as they are streamed, and the jobs in which the addon decoded pages. */
async function streamedWithJobs(path) {
  const addon = await loadAddon();
  const [{ readNumberChunks }, jobs] = [addon, []];
  addon.readNumberChunks = (job) => jobs.push(job) && readNumberChunks(job);
  try {
    return { rows: (await withStreamed(path, (frame) => loaded(frame, {}))).toObjects(), jobs };
  } finally {
    addon.readNumberChunks = readNumberChunks;
  }
}

test("streamed Parquet has the values that read gives, whoever decodes it", async () => {
  const names = ["pages", "pages-2", "types", "polars", "decimals", "split"];
  const decoded = [];
  for (const name of names) {
    const path = fixture(`columnar/${name}.parquet`);
    const { rows, jobs } = await streamedWithJobs(path);
    assert.deepEqual(rows, (await read(path)).toObjects(), name);
    if (jobs.length > 0) decoded.push(name);
  }
  assert.deepEqual(decoded, ["pages", "pages-2"]);
});

test("the addon decodes pages from any row, and survives changed bytes", async () => {
  const { readNumberChunks } = await loadAddon();
  const decode = async (job, firstRow) => {
    const chunks = job.chunks.map((chunk) => ({
      ...chunk,
      target: chunk.target.slice(firstRow).fill(7),
    }));
    await readNumberChunks({ ...job, firstRow, chunks }).result;
    return chunks.map(({ target }) => target);
  };
  const { below } = dice(2);
  for (const name of ["pages", "pages-2"]) {
    const [job] = (await streamedWithJobs(fixture(`columnar/${name}.parquet`))).jobs;
    const whole = await decode(job, 0);
    for (const first of [1, 39, 40, 133, 199])
      assert.deepEqual(
        await decode(job, first),
        whole.map((values) => values.slice(first)),
      );
    let refusals = 0;
    for (const _ of range(150)) {
      const bytes = readFileSync(job.path);
      bytes[below(job.chunks.at(-1).end)] = below(256);
      await decode({ ...job, path: scratch("changed.parquet", bytes) }, 0).catch((error) => {
        assert.equal(error.code, "invalid");
        refusals++;
      });
    }
    assert.ok(refusals > 10);
  }
});

test("a damaged page is an error that names the file", async () => {
  const sound = scratch("sound.parquet");
  await write(Frame.fromColumns({ amount: Float64Array.from(range(3000), Math.sqrt) }), sound);
  const path = scratch("damaged.parquet", readFileSync(sound).fill(255, 4, 40));
  const isDamage = (error) =>
    error instanceof DataError && /damaged\.parquet.*cut off or damaged/.test(error.message);
  await assert.rejects(
    withStreamed(path, (frame) => loaded(frame, {})),
    isDamage,
  );
});
