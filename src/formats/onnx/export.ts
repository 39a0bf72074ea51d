import { defaulted, fieldOf, flag, type Given, resolveOptions } from "../../core/options.js";
import { runOptions, yieldToEventLoop } from "../../core/running/run.js";
import { paced } from "../../core/running/steps.js";
import { checkModel, type Transformer } from "../../core/stages/stage.js";
import { checkPath, writeAtomically } from "../../core/system/files.js";
import { scoringOf, taskOf } from "../../core/tasks/tasks.js";
import { VERSION } from "../../core/version.js";
import { emitWarnings } from "../../core/warning.js";
import { otherPredictors } from "../../evaluation/warnings/other-predictors.js";
import { hasLevelSets } from "../../models/trees/onnx/export-trees.js";
import { Graph, RUNTIME_DOMAIN } from "../../onnx/graph.js";
import { encodeModel, type ModelProto } from "../../onnx/protobuf.js";
import { denseTensor, type Tokens, type Value, widthOf } from "../../onnx/vectors.js";
import { exportSteps } from "../../registry/export-steps.js";
import { signatureOf } from "./signature.js";

const IR_VERSION = 10;
const OPERATOR_SET = 21;
/** A protobuf message ends at 2 GiB; this leaves room for what the graph does not count. */
const MAX_BYTES = 2_000_000_000;

export const exportOnnxOptions = {
  oldRuntimes: defaulted(
    flag,
    false,
    "Writes a file that onnxruntime 1.21 to 1.24 can load too. Trees on categories then run far slower.",
  ),
  ...runOptions,
};

export type ExportOnnxOptions = Given<typeof exportOnnxOptions>;

export async function encodeOnnx(
  model: Transformer,
  { oldRuntimes, ...run }: ExportOnnxOptions = {},
  maxBytes = MAX_BYTES,
): Promise<Uint8Array> {
  const { inputs, outputs } = signatureOf(model);
  const reserved = new Set([...inputs, ...outputs].map(({ name }) => name));
  const graph = new Graph(reserved, maxBytes, !oldRuntimes && hasLevelSets(model) ? 4 : 5);
  const values = new Map<string, Value | Tokens>(
    inputs.map(({ name, column, kind, type, width, description }): [string, Value] => {
      const tensor = graph.input(name, type, width, description);
      return [column, kind === "vector" ? [{ tensor, width }] : tensor];
    }),
  );
  await paced(exportSteps(graph, model, values), run);
  await yieldToEventLoop(run);
  for (const { name, column, type, description } of outputs) {
    const value = values.get(column) as Value;
    if (typeof value === "string") graph.output(name, value, type, 1, description);
    else graph.output(name, denseTensor(graph, value), type, widthOf(value), description);
  }

  const { target } = model;
  const classification = target?.task === "classification" ? target : undefined;
  const scoring = target ? scoringOf(target) : {};
  const metadata = {
    task: target && taskOf(target).name,
    label: target?.labelCol,
    classes: classification?.classes,
    positiveClass: classification?.positiveClass,
    threshold: classification?.threshold,
    scoring: Object.keys(scoring).length > 0 ? scoring : undefined,
    interval: target?.task === "regression" ? target.interval?.level : undefined,
    reading: fieldOf(model.state, "reading"),
    inputs: inputs.map(({ name, column, kind, type, description }) => ({
      name,
      column,
      kind,
      type,
      description,
    })),
  };
  const proto: ModelProto = {
    irVersion: IR_VERSION,
    producerName: "firesteel",
    producerVersion: VERSION,
    graph: graph.proto,
    opsetImport: [
      { domain: "", version: OPERATOR_SET },
      { domain: "ai.onnx.ml", version: graph.mlVersion },
      ...(graph.proto.node.some(({ domain }) => domain === RUNTIME_DOMAIN)
        ? [{ domain: RUNTIME_DOMAIN, version: 1 }]
        : []),
    ],
    metadataProps: Object.entries(metadata).flatMap(([key, value]) =>
      value === undefined ? [] : { key, value: JSON.stringify(value) },
    ),
  };
  return encodeModel(proto, run);
}

/**
 * Writes the whole model, from raw columns to predictions, as one ONNX file that needs nothing of
 * ours.
 */
export async function exportOnnx(
  model: Transformer,
  path: string,
  options: ExportOnnxOptions = {},
): Promise<void> {
  checkPath("exportOnnx", path);
  const file = await encodeOnnx(
    checkModel("exportOnnx", model),
    resolveOptions("exportOnnx", exportOnnxOptions, options),
  );
  emitWarnings(otherPredictors(model));
  await writeAtomically(path, file);
}
