import { test } from "node:test";
import { fixture, readJson } from "./support/index.js";
import { assertLikeSpark } from "./support/spark.js";
import * as numbers from "./support/spark-cases.js";
import * as text from "./support/text-cases.js";

for (const [file, { cases, table }] of Object.entries({
  "spark.json": numbers,
  "spark-text.json": text,
})) {
  const { spark, results } = readJson(fixture(file));
  for (const [name, one] of Object.entries(cases))
    test(`as in Spark ${spark}: ${name}`, () => assertLikeSpark(table, one, results[name]));
}
