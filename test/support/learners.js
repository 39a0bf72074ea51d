// One learner of each engine, which fits `mixedTable` in so many rounds.
import * as library from "firesteel";
import { FEATURES } from "./index.js";

const { Pipeline } = library;
const numbers = { inputCols: ["grade", "value", "count"] };
const tiers = { inputCols: FEATURES, labelCol: "tier" };
const words = [
  new library.TextJoiner({ inputCols: ["colour", "tier", "answer"], outputCol: "text" }),
  new library.Tokenizer({ inputCol: "text", outputCol: "words" }),
];
const ofWords = { inputCol: "words", outputCol: "features" };

export const learnersOf = (maxIter) => ({
  boosting: new library.GBTClassifier({ ...tiers, maxIter, stepSize: 1e-6 }),
  forest: new library.RandomForestClassifier({ ...tiers, numTrees: maxIter, maxDepth: 6 }),
  linear: new Pipeline([
    ...words,
    new library.CountVectorizer(ofWords),
    new library.LogisticRegression({ labelCol: "tier", regParam: 0.1, maxIter }),
  ]),
  network: new library.MultilayerPerceptronClassifier({
    ...{ ...numbers, labelCol: "tier" },
    ...{ hiddenLayers: [16], solver: "adam", maxIter, tol: 0 },
  }),
  components: new library.PCA({ ...numbers, outputCol: "scores", k: 2, solver: "randomised" }),
  words: new Pipeline([...words, new library.Word2Vec({ ...ofWords, maxIter, subsample: 0 })]),
});
