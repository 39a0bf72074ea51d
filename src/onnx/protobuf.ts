import type { RunOptions } from "../core/running/run.js";
import { paced, type Steps } from "../core/running/steps.js";

// The part of the ONNX schema that we write, by the standard's field numbers.

export const ELEMENT = {
  float: 1,
  uint8: 2,
  int32: 6,
  int64: 7,
  string: 8,
  bool: 9,
  double: 11,
} as const;
export type Element = keyof typeof ELEMENT;

export interface TensorProto {
  name?: string;
  dims: readonly number[];
  dataType: number;
  rawData?: Uint8Array;
  stringData?: readonly Uint8Array[];
}

export const ATTRIBUTE = { int: 2, string: 3, tensor: 4, graph: 5, ints: 7, strings: 8 } as const;

export interface AttributeProto {
  name: string;
  type: number;
  i?: number;
  s?: Uint8Array;
  t?: TensorProto;
  g?: GraphProto;
  /** As made by `packIntegers`. */
  ints?: Uint8Array;
  strings?: readonly Uint8Array[];
  /** In place of `strings`, as made by `packChoices`. */
  choices?: Uint8Array;
}

export interface NodeProto {
  input: readonly string[];
  output: readonly string[];
  name: string;
  opType: string;
  attribute: readonly AttributeProto[];
  domain: string;
}

export interface ValueInfoProto {
  name: string;
  type: {
    tensorType: {
      elemType: number;
      shape: { dim: ({ dimValue: number } | { dimParam: string })[] };
    };
  };
  docString: string;
}

export interface GraphProto {
  name: string;
  node: NodeProto[];
  initializer: TensorProto[];
  input: ValueInfoProto[];
  output: ValueInfoProto[];
}

export interface ModelProto {
  irVersion: number;
  producerName: string;
  producerVersion: string;
  graph: GraphProto;
  opsetImport: readonly { domain: string; version: number }[];
  metadataProps: readonly { key: string; value: string }[];
}

/** For each message, its fields as [number, type]; a type that ends in [] repeats. */
const MESSAGES: Record<string, Record<string, [number, string]>> = {
  Model: {
    irVersion: [1, "int64"],
    producerName: [2, "string"],
    producerVersion: [3, "string"],
    graph: [7, "Graph"],
    opsetImport: [8, "OperatorSet[]"],
    metadataProps: [14, "Entry[]"],
  },
  OperatorSet: { domain: [1, "string"], version: [2, "int64"] },
  Entry: { key: [1, "string"], value: [2, "string"] },
  Graph: {
    node: [1, "Node[]"],
    name: [2, "string"],
    initializer: [5, "Tensor[]"],
    input: [11, "ValueInfo[]"],
    output: [12, "ValueInfo[]"],
  },
  Node: {
    input: [1, "string[]"],
    output: [2, "string[]"],
    name: [3, "string"],
    opType: [4, "string"],
    // Attributes are encoded apart, by `encodeModel`.
    attribute: [5, "bytes[]"],
    domain: [7, "string"],
  },
  Attribute: {
    name: [1, "string"],
    i: [3, "int64"],
    s: [4, "bytes"],
    t: [5, "Tensor"],
    g: [6, "Graph"],
    ints: [8, "bytes"],
    strings: [9, "bytes[]"],
    type: [20, "int32"],
  },
  Tensor: {
    dims: [1, "int64[]"],
    dataType: [2, "int32"],
    stringData: [6, "bytes[]"],
    name: [8, "string"],
    rawData: [9, "bytes"],
  },
  ValueInfo: { name: [1, "string"], type: [2, "Type"], docString: [3, "string"] },
  Type: { tensorType: [1, "TensorType"] },
  TensorType: { elemType: [1, "int32"], shape: [2, "Shape"] },
  Shape: { dim: [1, "Dimension[]"] },
  Dimension: { dimValue: [1, "int64"], dimParam: [2, "string"] },
};

/**
 * A repeated field of integers from 0 to 2^31, in its packed form. The codec would make an object
 * for each, and a forest has tens of millions.
 */
export function packIntegers(values: ArrayLike<number>): Uint8Array {
  const bytes = new Uint8Array(5 * values.length);
  let used = 0;
  for (let index = 0; index < values.length; index++) {
    let rest = values[index]!;
    if (rest < 0) throw new RangeError("a list of integers cannot be negative");
    for (; rest > 127; rest >>>= 7) bytes[used++] = rest | 128;
    bytes[used++] = rest;
  }
  return bytes.slice(0, used);
}

export function unpackIntegers(bytes: Uint8Array): Int32Array {
  const values = new Int32Array(bytes.length);
  let count = 0;
  for (let at = 0, shift = 0; at < bytes.length; at++) {
    values[count]! |= (bytes[at]! & 127) << shift;
    shift = bytes[at]! > 127 ? shift + 7 : 0;
    if (shift === 0) count++;
  }
  return values.subarray(0, count);
}

/** The tag of an attribute's `strings`: its field number, and the wire type of bytes. */
const STRINGS_TAG = (9 << 3) | 2;

/** The repeated field `strings`, encoded, for a long list that picks among a few short words. */
export function packChoices(words: readonly string[], picks: Uint8Array): Uint8Array {
  const fields = words.map((word) => Uint8Array.of(STRINGS_TAG, word.length, ...Buffer.from(word)));
  let size = 0;
  for (let index = 0; index < picks.length; index++) size += fields[picks[index]!]!.length;
  const bytes = new Uint8Array(size);
  for (let index = 0, used = 0; index < picks.length; index++) {
    const field = fields[picks[index]!]!;
    for (let at = 0; at < field.length; at++) bytes[used++] = field[at]!;
  }
  return bytes;
}

/** The bytes of the file. */
export async function encodeModel(model: ModelProto, run: RunOptions): Promise<Uint8Array> {
  const codec = await modelCodec();
  const attributeCodec = codec.root.lookupType("Attribute");
  function* withEncodedAttributes(graph: GraphProto): Steps<object> {
    const nodes: object[] = [];
    for (const node of graph.node) {
      const attribute: Uint8Array[] = [];
      for (const { g, choices, ...fields } of node.attribute) {
        const body = g && (yield* withEncodedAttributes(g));
        const encoded = attributeCodec.encode({ ...fields, g: body }).finish();
        attribute.push(choices ? Buffer.concat([encoded, choices]) : encoded);
        yield;
      }
      nodes.push({ ...node, attribute });
    }
    return { ...graph, node: nodes };
  }
  const graph = await paced(withEncodedAttributes(model.graph), run);
  return codec.encode({ ...model, graph }).finish();
}

/** The codec for a whole model. */
export async function modelCodec(): Promise<import("protobufjs").Type> {
  const { default: protobuf } = await import("protobufjs/light.js");
  const root = new protobuf.Root();
  for (const [message, fields] of Object.entries(MESSAGES)) {
    const declared = Object.entries(fields).map(([name, [id, type]]) => [
      name,
      type.endsWith("[]") ? { id, type: type.slice(0, -2), rule: "repeated" } : { id, type },
    ]);
    // In proto3, a field that holds zero would be left out, and an attribute would have no value.
    const definition = { edition: "proto2", fields: Object.fromEntries(declared) };
    root.add(protobuf.Type.fromJSON(message, definition));
  }
  return root.lookupType("Model");
}
