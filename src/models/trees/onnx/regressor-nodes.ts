import { GrowableArray } from "../../../core/growable-array.js";
import type { Graph } from "../../../onnx/graph.js";

const MODES = ["LEAF", "BRANCH_LEQ", "BRANCH_EQ", "BRANCH_NEQ"] as const;
export type Mode = (typeof MODES)[number];

/** The attributes of one TreeEnsembleRegressor, node by node. A node is known by its number within its tree. */
export class RegressorNodes {
  readonly #trees = new GrowableArray(Int32Array);
  readonly #ids = new GrowableArray(Int32Array);
  readonly #modes = new GrowableArray(Uint8Array);
  readonly #columns = new GrowableArray(Int32Array);
  readonly #values = new GrowableArray(Float64Array);
  readonly #missingTrue = new GrowableArray(Int32Array);
  readonly #trueIds = new GrowableArray(Int32Array);
  readonly #falseIds = new GrowableArray(Int32Array);
  readonly #weightTrees = new GrowableArray(Int32Array);
  readonly #weightIds = new GrowableArray(Int32Array);
  readonly #weightTargets = new GrowableArray(Int32Array);
  readonly #weights = new GrowableArray(Float64Array);
  #tree = -1;
  #root = 0;

  /** The next node is the root of a new tree. */
  startTree(): void {
    this.#tree++;
    this.#root = this.#ids.length;
  }

  /** The number that the next node will get. */
  get next(): number {
    return this.#ids.length - this.#root;
  }

  /** Adds a node and returns its number. A branch's two children are set afterwards, by `link`. */
  add(mode: Mode, column: number, value: number, missingTrue = false): number {
    const id = this.next;
    this.#trees.push(this.#tree);
    this.#ids.push(id);
    this.#modes.push(MODES.indexOf(mode));
    this.#columns.push(column);
    this.#values.push(value);
    this.#missingTrue.push(Number(missingTrue));
    this.#trueIds.push(0);
    this.#falseIds.push(0);
    return id;
  }

  /**
   * A leaf's own value is unused. As NaN, it makes onnxruntime find any two subtrees unequal at once.
   * Otherwise it could join two sets whose leaves differ only past their first weight.
   */
  addLeaf(): number {
    return this.add("LEAF", 0, Number.NaN);
  }

  /**
   * Sets a branch's true or false child. onnxruntime lets several branches share a node only as
   * their true child.
   */
  link(branch: number, way: boolean, node: number): void {
    (way ? this.#trueIds : this.#falseIds).set(this.#root + branch, node);
  }

  addWeight(leaf: number, target: number, weight: number): void {
    this.#weightTrees.push(this.#tree);
    this.#weightIds.push(leaf);
    this.#weightTargets.push(target);
    this.#weights.push(weight);
  }

  /** Adds the operator, whose result is in single precision. */
  apply(graph: Graph, features: string, targetCount: number): string {
    return graph.apply("TreeEnsembleRegressor", [features], {
      n_targets: targetCount,
      nodes_treeids: this.#trees.values,
      nodes_nodeids: this.#ids.values,
      nodes_modes: { words: MODES, picks: this.#modes.values },
      nodes_featureids: this.#columns.values,
      nodes_values_as_tensor: this.#values.values,
      nodes_missing_value_tracks_true: this.#missingTrue.values,
      nodes_truenodeids: this.#trueIds.values,
      nodes_falsenodeids: this.#falseIds.values,
      target_treeids: this.#weightTrees.values,
      target_nodeids: this.#weightIds.values,
      target_ids: this.#weightTargets.values,
      target_weights_as_tensor: this.#weights.values,
    });
  }
}
