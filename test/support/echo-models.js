import { defineStage } from "firesteel";

// These learners predict their input, so that a test can choose every prediction.

const echo = { fit: () => 0, isState: Number.isFinite };

const EchoClassifier = defineStage({
  ...echo,
  type: "EchoClassifier",
  task: "classification",
  predict: (frame) => [...frame.numbers("score")].flatMap((score) => [1 - score, score]),
});

const EchoRegressor = defineStage({
  ...echo,
  type: "EchoRegressor",
  task: "regression",
  predict: (frame) => frame.numbers("score"),
});

/** A model whose probability of the later class is the column `score`. */
export const echoClassifier = (frame, labelCol = "label") =>
  new EchoClassifier({ labelCol, inputCols: ["score"] }).fit(frame);

export const echoRegressor = (frame, labelCol = "amount") =>
  new EchoRegressor({ labelCol, inputCols: ["score"] }).fit(frame);
