// The damaged files and jobs of test/, with many more seeds.
import { test } from "node:test";
import { survives } from "../test/support/mutations.js";

const FIRST_SEED = 100_000;

test("6,000 damaged model files", () =>
  survives("damage-models.js", "firesteel", FIRST_SEED, 6000));
test("2,000 damaged ONNX files", () => survives("damage-models.js", "onnx", FIRST_SEED, 2000));
test("30,000 damaged jobs", () => survives("damage-jobs.js", FIRST_SEED, 30_000));
