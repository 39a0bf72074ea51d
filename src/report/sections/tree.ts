import type { Transformer } from "../../core/stages/stage.js";
import { areTrees, partsOf } from "../../evaluation/explanations/parts.js";
import { type OutlineNode, outlineOf } from "../../evaluation/explanations/tree-outline.js";
import { clip } from "../format.js";
import { breakable, type Section, section, sentences, wideCard } from "../layout.js";
import { html, type Markup } from "../markup.js";

const DEPTH = 3;
const MAX_LEVELS = 4;

/** A threshold is a midpoint, whose last digits only distract. */
function limitText(limit: string): string {
  if (limit.endsWith("Z")) return limit.replace("T", " ").replace(/(:00\.000)?Z$/, "");
  return Math.abs(Number(limit)) < 1e4 ? String(Number(Number(limit).toPrecision(6))) : limit;
}

function tidy(condition: string): string {
  return condition.replace(
    / (<=|>) ([-\d.:TZ]+)(?=( or missing)?$)/,
    (_, sign: string, limit: string) => ` ${sign === "<=" ? "≤" : sign} ${limitText(limit)}`,
  );
}

function branch(node: OutlineNode, nodes: readonly OutlineNode[]): Markup {
  const children = nodes.filter(({ parent }) => parent === node.id);
  const { condition, outcome, size } = node;
  const isLeaf = outcome !== undefined && !outcome.startsWith("…");
  const box = html`<div class="node${isLeaf && " leaf"}">${breakable(clip(tidy(condition), 160) || "All rows")}<small>${size}${outcome && ` · ${clip(outcome.replace("… ", "on to "), 100)}`}</small></div>`;
  return html`<li>${box}${children.length > 0 && html`<ul>${children.map((child) => branch(child, nodes))}</ul>`}</li>`;
}

/** Boxes of text, so that it wraps on a phone and reads without scripts. */
export function treeSection(model: Transformer): Section | undefined {
  const parts = partsOf(model);
  if (!areTrees(parts) || parts.every((part) => part.model.numTrees === 0)) return undefined;
  const { title, nodes } = outlineOf("report", model, { maxDepth: DEPTH }, MAX_LEVELS);
  const note = sentences(
    "Rows follow the condition that they meet, and leaves are shaded.",
    nodes.some(({ outcome }) => outcome?.startsWith("…")) &&
      `Only the top ${DEPTH} levels are drawn; firesteel explain --tree 0 prints all.`,
  );
  const tree = html`<ul class="tree">${branch(nodes[0]!, nodes)}</ul>`;
  return section(
    "The first tree",
    "For specialists: the rules that the model begins with. Any later trees change its predictions.",
    [wideCard(clip(title, 240), note, tree)],
  );
}
