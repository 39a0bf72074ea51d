import { test } from "node:test";
import { fixture, readJson } from "./support/index.js";
import { assertLikeSpark } from "./support/spark.js";
import { cases, table } from "./support/spark-cases.js";

const { spark, results } = readJson(fixture("spark.json"));

for (const [name, one] of Object.entries(cases)) {
  test(`as in Spark ${spark}: ${name}`, () => assertLikeSpark(table, one, results[name]));
}
