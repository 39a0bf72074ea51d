import { parentPort, workerData } from "node:worker_threads";
import { mixedTable } from "./index.js";
import { learnersOf } from "./learners.js";

const { maxIter } = workerData;
const frame = mixedTable(2000);
const learners = Object.values(learnersOf(maxIter));
const started = new Set();
const fits = learners.map(async (learner) => {
  const note = () => {
    if (maxIter > 100 && started.add(learner).size === learners.length)
      parentPort.postMessage("running");
  };
  const { state } = await learner.fit(frame, {
    onProgress: ({ phase, completed }) => phase === "fit" && completed > 0 && note(),
  });
  note();
  return state;
});
parentPort.postMessage(await Promise.all(fits));
