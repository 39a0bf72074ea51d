import { toCategory } from "../../core/columns.js";
import type { Frame } from "../../core/frame.js";
import type { Port } from "./signature.js";

// onnxruntime-node is optional, so the little that we use of it is typed here.

export interface Tensor {
  readonly data: ArrayLike<number | string>;
}

export interface Session {
  run(feeds: Record<string, Tensor>): Promise<Record<string, Tensor>>;
  release(): Promise<void>;
}

export interface Runtime {
  readonly Tensor: new (type: string, data: Float64Array | string[], dims: number[]) => Tensor;
  readonly InferenceSession: { create(model: Uint8Array, options: object): Promise<Session> };
  readonly env: { readonly versions: { readonly node: string } };
}

const PACKAGE = "onnxruntime-node";

/** Undefined if the package is not installed, or has no binary for this platform. */
export function loadRuntime(): Promise<Runtime | undefined> {
  return import(PACKAGE).then(
    (module: { default: Runtime }) => module.default,
    () => undefined,
  );
}

/** A frame's columns as the inputs of an exported model. */
export function feedsFrom(
  runtime: Runtime,
  inputs: readonly Port[],
  frame: Frame,
): Record<string, Tensor> {
  const dims = [frame.rowCount, 1];
  const tensorOf = ({ column, kind }: Port) => {
    if (kind !== "category") {
      const values = frame.numbers(column, kind === "date" ? kind : "number");
      return new runtime.Tensor("float64", Float64Array.from(values), dims);
    }
    const { codes, levels } = toCategory(frame.scalar(column));
    return new runtime.Tensor(
      "string",
      Array.from(codes, (code) => levels[code] ?? ""),
      dims,
    );
  };
  return Object.fromEntries(inputs.map((port) => [port.name, tensorOf(port)]));
}
