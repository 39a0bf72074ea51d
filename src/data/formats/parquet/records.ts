import type { RunOptions } from "../../../core/running/run.js";
import { Database, pathLiteral } from "../../duckdb/database.js";
import { withScratch } from "../../files/scratch.js";

/** The rows of some Parquet files as plain objects, with their lists and structures whole. */
export type RecordReader = (paths: readonly string[]) => Promise<Record<string, unknown>[]>;

/** For small nested tables, such as Spark keeps its models in. */
export function withRecordReader<Result>(
  run: RunOptions,
  work: (read: RecordReader) => Promise<Result>,
): Promise<Result> {
  return withScratch((scratch) =>
    Database.use(scratch, run, (database) =>
      work(async (paths) => {
        const files = `[${paths.map(pathLiteral).join()}], hive_partitioning = false`;
        return database.call("records", `FROM read_parquet(${files})`);
      }),
    ),
  );
}
