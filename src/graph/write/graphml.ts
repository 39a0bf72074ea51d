import type { Structure } from "../structure.js";
import { attributeOf, attributesOf, DECLARATION, type Escape, hasEdgeIds } from "./xml.js";

export function* graphmlLines(structure: Structure, escaped: Escape): Generator<string> {
  const { nodes, edges, directed, sources, targets } = structure;
  const ids = structure.ids.map(escaped);
  const edgeIds = hasEdgeIds(edges) ? attributeOf(edges, "id", escaped) : undefined;
  const attributes = {
    node: attributesOf(nodes, ["id"], escaped),
    edge: attributesOf(edges, ["source", "target", ...(edgeIds ? ["id"] : [])], escaped),
  };
  // Gephi and APOC take an attribute's name from its key's id, so that is the name where it can be.
  const taken = new Set<string>();
  const keys = { node: [] as string[], edge: [] as string[] };
  yield `${DECLARATION}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n`;
  for (const domain of ["node", "edge"] as const) {
    for (const { name, type } of attributes[domain]) {
      const key = /^\w+$/.test(name) && !taken.has(name) ? name : `key.${taken.size}`;
      taken.add(key);
      keys[domain].push(key);
      yield `<key id="${key}" for="${domain}" attr.name="${name}" attr.type="${type}"/>\n`;
    }
  }
  const dataOf = (domain: "node" | "edge", row: number) =>
    attributes[domain]
      .map(({ textAt }) => textAt(row))
      .map((text, at) => text && `<data key="${keys[domain][at]}">${text}</data>`)
      .join("");
  yield `<graph edgedefault="${directed ? "directed" : "undirected"}">\n`;
  for (const [row, id] of ids.entries()) yield `<node id="${id}">${dataOf("node", row)}</node>\n`;
  for (let row = 0; row < edges.rowCount; row++) {
    const id = edgeIds ? ` id="${edgeIds.textAt(row)}"` : "";
    yield `<edge${id} source="${ids[sources[row]!]}" target="${ids[targets[row]!]}">${dataOf("edge", row)}</edge>\n`;
  }
  yield "</graph>\n</graphml>\n";
}
