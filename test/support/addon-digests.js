// Prints the addon that was loaded, and a digest of what each engine computes on each instruction set.
import { createHash } from "node:crypto";
import * as firesteel from "firesteel";
import { loadAddon } from "#internal/compute/addon.js";
import { FEATURES, tableOf } from "./index.js";

const table = tableOf(3000, 1, ({ normal, pick }) => {
  const numbers = Object.fromEntries(FEATURES.map((name) => [name, normal()]));
  const label = numbers.amount * numbers.grade + normal() > 0 ? 1 : 0;
  const words = Array.from({ length: 8 }, () => pick(["a", "dull", "book", "fine", `n${label}`]));
  return { ...numbers, label, text: words.join(" ") };
});
const assembler = new firesteel.VectorAssembler({ inputCols: FEATURES, outputCol: "features" });
const tokenizer = new firesteel.Tokenizer({ inputCol: "text", outputCol: "words" });
const pipelines = {
  boosting: [assembler, new firesteel.GBTClassifier({ maxIter: 20 })],
  forest: [assembler, new firesteel.RandomForestClassifier({ numTrees: 5 })],
  logistic: [assembler, new firesteel.LogisticRegression()],
  network: [assembler, new firesteel.MultilayerPerceptronClassifier({ maxIter: 5 })],
  tabular: [
    new firesteel.TabularNetworkRegressor({
      inputCols: FEATURES,
      maxIter: 2,
      numBags: 2,
      numMembers: 2,
    }),
  ],
  components: [assembler, new firesteel.PCA({ inputCol: "features", outputCol: "axes", k: 2 })],
  words: [tokenizer, new firesteel.Word2Vec({ inputCol: "words", outputCol: "vector" })],
};

const digests = {};
for (const set of (await loadAddon()).instructionSets) {
  process.env.FIRESTEEL_INSTRUCTION_SET = set;
  for (const [name, stages] of Object.entries(pipelines)) {
    const model = await new firesteel.Pipeline(stages).fit(table);
    const rows = (await model.transform(table)).toObjects();
    digests[`${name} on ${set}`] = createHash("sha256").update(JSON.stringify(rows)).digest("hex");
  }
}
const { sharedObjects } = process.report.getReport();
const addon = sharedObjects.find((path) => /firesteel-.*\.node$/.test(path));
console.log(JSON.stringify({ addon, digests }));
