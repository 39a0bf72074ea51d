// What `npm test` shows on stand-ins, on a real GPU. Each part is skipped where it has none.
import { createRequire } from "node:module";
import { describe } from "node:test";
import { cudaStatus } from "#internal/compute/gpu/cuda.js";
import { tensorflowStatus } from "#internal/compute/gpu/tensorflow.js";
import { testCuda } from "../test/support/cuda-cases.js";
import { testTensorFlow } from "../test/support/tensorflow-cases.js";

const skipFor = ({ state, detail }) => ({ skip: ["absent", "idle"].includes(state) && detail });

describe("CUDA on a GPU", skipFor(await cudaStatus()), testCuda);
describe("TensorFlow.js on a GPU", skipFor(await tensorflowStatus()), () =>
  testTensorFlow(createRequire(import.meta.url)("@tensorflow/tfjs-node-gpu")),
);
