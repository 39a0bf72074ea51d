import { integer } from "../../core/options.js";
import { damaged, type Fields, unsupported } from "./fields.js";
import { type ForeignTree, justBelow } from "./foreign-trees.js";

const single = new Float32Array(1);
const singleBits = new Int32Array(single.buffer);

/**
 * XGBoost rounds a value to single precision, and sends it left if that is below the condition.
 * This is the largest double that goes left, so that values on a threshold need no rounding here.
 */
export function thresholdFor(condition: number): number {
  single[0] = condition;
  const limit = single[0];
  if (!Number.isFinite(limit)) return limit;
  if (limit === 0) single[0] = -(2 ** -149);
  else singleBits[0]! -= Math.sign(limit);
  const middle = (single[0] + limit) / 2;
  return Math.fround(middle) < limit ? middle : justBelow(middle);
}

/** For each categorical split, the codes that go right. */
function setsOf(tree: Fields): Map<number, number[]> {
  const nodes = tree.has("categories_nodes") ? tree.numbers("categories_nodes") : [];
  if (nodes.length === 0) return new Map();
  const codes = tree.numbers("categories");
  const starts = tree.numbers("categories_segments", nodes.length);
  const sizes = tree.numbers("categories_sizes", nodes.length);
  if (!codes.every(integer(0).accepts) || sizes.reduce((sum, size) => sum + size) !== codes.length)
    throw damaged(`the categories of ${tree.place} are not valid`);
  return new Map(
    nodes.map((node, at) => [node, codes.slice(starts[at], starts[at]! + sizes[at]!)]),
  );
}

export function readTree(tree: Fields, weight: number): ForeignTree {
  const parameters = tree.part("tree_param");
  if (parameters.number("size_leaf_vector", integer(0), 1) > 1)
    throw unsupported("XGBoost's multi_output_tree");
  const count = parameters.number("num_nodes", integer(1));
  const [lefts, rights, features, conditions, defaults, gains, covers] = [
    "left_children",
    "right_children",
    "split_indices",
    "split_conditions",
    "default_left",
    "loss_changes",
    "sum_hessian",
  ].map((name) => tree.numbers(name, count));
  const types = tree.has("split_type") ? tree.numbers("split_type", count) : [];
  const sets = setsOf(tree);
  return lefts!.map((left, at) => {
    // XGBoost's SHAP values weigh a node by its hessian, as ours then do.
    const rowCount = covers![at]!;
    if (left === -1)
      return { value: Math.fround(Math.fround(weight) * Math.fround(conditions![at]!)), rowCount };
    const codes = sets.get(at);
    if (types[at] && !codes) throw damaged(`node ${at} of ${tree.place} has no categories`);
    return {
      feature: features![at]!,
      test: codes ? { codes, left: false } : thresholdFor(conditions![at]!),
      missingLeft: defaults![at] !== 0,
      children: [left, rights![at]!],
      gain: gains![at]!,
      rowCount,
    };
  });
}
