// Stands in for the real package, by way of NODE_PATH: TensorFlow.js on its own CPU back end, which
// claims to be a GPU. PRETEND_GPU makes it "idle", "wrong" in its sums, or soon "full".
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
    // The real package's operations call these, which Node 23 removed.
    if (util.isNullOrUndefined(given) || util.isArray(given)) throw new TypeError("no inputs");
    const result = product.kernelFunc(given);
    if (process.env.PRETEND_GPU === "wrong") given.backend.data.get(result.dataId).values[0] += 0.1;
    if (process.env.PRETEND_GPU === "full" && given.inputs.a.size > 5000)
      throw new Error("OOM when allocating tensor");
    return result;
  },
});

module.exports = tf;
