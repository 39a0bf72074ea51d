import { parentPort, workerData } from "node:worker_threads";
import { GBTClassifier } from "firesteel";
import { FEATURES, mixedTable } from "./index.js";

const { maxIter } = workerData;
const onProgress = ({ completed }) => completed > 5 && parentPort.postMessage("running");
const learner = new GBTClassifier({
  labelCol: "answer",
  inputCols: FEATURES,
  maxIter,
  stepSize: 1e-6,
});
const model = await learner.fit(mixedTable(3000), { onProgress });
parentPort.postMessage(model.state.ensemble);
