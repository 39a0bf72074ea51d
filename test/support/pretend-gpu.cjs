// Once loaded, this stands in for the GPU package: TensorFlow.js on its own CPU back end, which claims
// to be a GPU. PRETEND_GPU makes it "absent", "idle", "wrong" in its sums, or soon "full".
const Module = require("node:module");
const util = require("node:util");
const tf = require("@tensorflow/tfjs-core");
require("@tensorflow/tfjs-backend-cpu");

tf.enableProdMode();
tf.backend().isUsingGpuDevice = process.env.PRETEND_GPU !== "idle";

const product = tf.getKernel("BatchMatMul", "cpu");
tf.unregisterKernel("BatchMatMul", "cpu");
tf.registerKernel({
  ...product,
  kernelFunc(given) {
    // The real package's operations call these, which later Nodes lack.
    if (util.isNullOrUndefined(given) || util.isArray(given)) throw new TypeError("no inputs");
    const result = product.kernelFunc(given);
    if (process.env.PRETEND_GPU === "wrong") given.backend.data.get(result.dataId).values[0] += 0.1;
    if (process.env.PRETEND_GPU === "full" && given.inputs.a.size > 5000)
      throw new Error("OOM when allocating tensor");
    return result;
  },
});

module.exports = tf;

const PACKAGE = "@tensorflow/tfjs-node-gpu";
const load = Module._load;
Module._load = (name, ...rest) => {
  if (name !== PACKAGE) return load(name, ...rest);
  if (process.env.PRETEND_GPU !== "absent") return tf;
  throw Object.assign(new Error(`Cannot find module '${PACKAGE}'`), { code: "MODULE_NOT_FOUND" });
};
