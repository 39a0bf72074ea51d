import { ModelFileError } from "../../core/errors.js";
import { fieldOf, isRecord } from "../../core/options.js";
import { areReadingRules, type ReadingRules } from "../../core/stages/reading-rules.js";
import { type Label, labelValue } from "../../core/stages/target.js";
import type { TaskName } from "../../core/tasks/task.js";
import { type scoringOf, TASKS } from "../../core/tasks/tasks.js";
import { quote } from "../../core/wording.js";
import {
  type AttributeProto,
  ELEMENT,
  type GraphProto,
  type ModelProto,
  modelCodec,
  type NodeProto,
  unpackIntegers,
  type ValueInfoProto,
} from "../../onnx/protobuf.js";
import { isTarget } from "../../registry/state-checks.js";
import type { Port } from "./signature.js";
import { LINK_CHECKS } from "./tree-links.js";

/** What one of our ONNX files says of itself. */
export interface Outline {
  readonly task?: TaskName;
  readonly label?: string;
  readonly classes?: readonly Label[];
  readonly positiveClass?: Label;
  readonly threshold?: number;
  readonly scoring?: ReturnType<typeof scoringOf>;
  readonly reading?: ReadingRules;
  readonly inputs: readonly Port[];
  readonly outputs: readonly Port[];
  /** Whether it holds a RollingStatistics. */
  readonly hasWindows: boolean;
}

const INPUT_KINDS: readonly unknown[] = ["number", "boolean", "date", "category", "vector"];

/** The metadata lists no outputs, but the description of each begins by saying what it holds. */
const OUTPUT_KINDS: readonly (readonly [RegExp, Port["kind"]])[] = [
  [/^A number/, "number"],
  [/^1 for true/, "boolean"],
  [/^Milliseconds/, "date"],
  [/^A category/, "category"],
  [/^(A vector|One probability)/, "vector"],
];

/** ONNX has no magic number, but a file opens with field 1, its small version number. */
export function looksLikeOnnx(file: Uint8Array): boolean {
  return file[0] === 0x08 && file[1]! > 0 && file[1]! < 0x20;
}

const damaged = () => new ModelFileError("it is a cut-off or damaged ONNX file; copy it again");

async function decode(file: Uint8Array): Promise<ModelProto> {
  const codec = await modelCodec();
  // The weights are most of a file, and only the runtime needs them.
  for (const path of ["Graph.initializer", "Attribute.t", "Attribute.g", "Attribute.strings"]) {
    const field = codec.root.lookup(path)!;
    field.parent!.remove(field);
  }
  const attributeCodec = codec.root.lookupType("Attribute");
  const hasSoundLinks = ({ opType, attribute }: NodeProto) => {
    const check = LINK_CHECKS.get(opType);
    if (!check) return true;
    const decoded = (attribute as unknown as Uint8Array[]).map(
      (bytes) => attributeCodec.decode(bytes) as unknown as AttributeProto,
    );
    return check((name) => unpackIntegers(decoded.find((own) => own.name === name)!.ints!));
  };
  try {
    const model = codec.decode(file) as unknown as ModelProto;
    if (!model.graph || model.producerName !== "firesteel") return model;
    if (model.graph.node.every(hasSoundLinks)) return model;
  } catch {
    // Whatever cannot be decoded is damaged.
  }
  throw damaged();
}

function portOf(
  { name, type, docString }: ValueInfoProto,
  column: string,
  kind: Port["kind"],
): Port {
  const { elemType, shape } = type.tensorType;
  const width = Number(fieldOf(shape.dim[1], "dimValue"));
  if (!(width >= 1)) throw unknownKind(name);
  return {
    name,
    column,
    kind,
    type: elemType === ELEMENT.string ? "string" : "double",
    width,
    description: docString,
  };
}

function unknownKind(name: unknown): ModelFileError {
  return new ModelFileError(
    `its column ${quote(name)} is of a kind that this release cannot take from an ONNX file`,
  );
}

function inputPorts(listed: unknown, graph: GraphProto): Port[] {
  if (!Array.isArray(listed) || listed.length !== graph.input.length) throw damaged();
  return graph.input.map((info, index) => {
    const entry: unknown = listed[index];
    if (!isRecord(entry) || entry.name !== info.name || typeof entry.column !== "string")
      throw damaged();
    if (!INPUT_KINDS.includes(entry.kind)) throw unknownKind(entry.column);
    return portOf(info, entry.column, entry.kind as Port["kind"]);
  });
}

function outputPort(info: ValueInfoProto): Port {
  const [, kind] = OUTPUT_KINDS.find(([opening]) => opening.test(info.docString)) ?? [];
  if (!kind) throw unknownKind(info.name);
  return portOf(info, info.name, kind);
}

/** Only the search for windows both sorts a value and looks for its ties. */
function hasWindows({ node }: GraphProto): boolean {
  const readBy = (operator: string) =>
    node.filter(({ opType }) => opType === operator).map(({ input }) => input[0]);
  const sorted = new Set(readBy("TopK"));
  return readBy("Unique").some((value) => sorted.has(value));
}

function isConsistent({
  task,
  label,
  classes,
  scoring,
  outputs: [first, second],
}: Outline): boolean {
  if (task === undefined) return true;
  if (typeof label !== "string" || first?.name !== "prediction") return false;
  if (!Object.hasOwn(TASKS, task)) return false;
  if (!isTarget({ ...scoring, task: "regression", labelCol: label, predictionCol: first.name }))
    return false;
  if (TASKS[task].kind === "regression") return true;
  return (
    Array.isArray(classes) &&
    classes.every(labelValue.accepts) &&
    second?.name === "probability" &&
    second.width === classes.length
  );
}

export async function readOutline(file: Uint8Array): Promise<Outline> {
  const { producerName, graph, metadataProps } = await decode(file);
  if (!graph) throw damaged();
  if (producerName !== "firesteel") {
    throw new ModelFileError(
      `it is an ONNX file from ${producerName ? quote(producerName) : "another program"}, and only Firesteel's own say how to read a row`,
    );
  }
  const metadata = (wanted: string) =>
    JSON.parse(metadataProps.find(({ key }) => key === wanted)?.value ?? "null") ?? undefined;
  const outline: Outline = {
    task: metadata("task"),
    label: metadata("label"),
    classes: metadata("classes"),
    positiveClass: metadata("positiveClass"),
    threshold: metadata("threshold"),
    scoring: metadata("scoring"),
    reading: metadata("reading"),
    inputs: inputPorts(metadata("inputs"), graph),
    outputs: graph.output.map(outputPort),
    hasWindows: hasWindows(graph),
  };
  if (!isConsistent(outline) || !areReadingRules(outline.reading ?? {})) throw damaged();
  return outline;
}
