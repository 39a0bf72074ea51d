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
    attribute: [5, "Attribute[]"],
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
