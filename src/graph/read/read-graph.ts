import { resolve } from "node:path";
import { DataError, FiresteelError, OptionError } from "../../core/errors.js";
import { resolveOptions } from "../../core/options.js";
import { announce } from "../../core/running/run.js";
import { checkPath } from "../../core/system/files.js";
import { quotePath } from "../../core/wording.js";
import { findParts } from "../../data/files/parts.js";
import { withScratch } from "../../data/files/scratch.js";
import { isUrl } from "../../data/formats/postgres/address.js";
import { explainReadError } from "../../data/read-errors.js";
import { endColumns, idColumn } from "../column-roles.js";
import { Graph } from "../graph.js";
import { graphFormatOf, type ReadGraphOptions, readGraphOptions } from "../options.js";
import { parseGraphml } from "./graphml.js";
import { readWithIds } from "./tables.js";
import { looksLikeXml, xmlText } from "./xml-text.js";

const FOR_GRAPHML = ["directed", "encoding", "onWarning", "signal", "onProgress", "threads"];

async function fromGraphml(path: string, options: ReadGraphOptions): Promise<Graph> {
  const needless = Object.keys(options).find((name) => !FOR_GRAPHML.includes(name));
  if (needless)
    throw new OptionError(needless, `the option ${needless} is for tables, and this is GraphML`);
  const { nodes, edges, directed } = await parseGraphml(xmlText(path, options));
  if (options.directed && !directed)
    throw new DataError("it declares its edges undirected, so they have no direction to follow");
  return Graph.fromFrames({ nodes, edges, directed: options.directed ?? directed });
}

async function fromTables(path: string, options: ReadGraphOptions): Promise<Graph> {
  const { nodes: nodePath, source, target, id, directed, sheet, skip, ...shared } = options;
  if (id !== undefined && nodePath === undefined)
    throw new OptionError("id", "id names a column of the node table, but none is given");
  const edges = await readWithIds(path, "edge", (names) => endColumns(names, options), {
    ...shared,
    sheet,
    skip,
  });
  const nodes =
    nodePath === undefined
      ? undefined
      : await readable(checkPath("readGraph", nodePath), options, (readablePath) =>
          readWithIds(readablePath, "node", (names) => idColumn(names, id), shared),
        );
  return Graph.fromFrames({ nodes, edges, source, target, id, directed });
}

/** Gives `work` a path that can be read twice, as a pipe cannot. */
function readable<Result>(
  given: string,
  run: ReadGraphOptions,
  work: (path: string, isOneFile: boolean) => Promise<Result>,
): Promise<Result> {
  return withScratch(async (scratch) => {
    if (isUrl(given))
      throw new DataError(
        `cannot read ${quotePath(given)}: a graph is read from files; save its edges as one, or use Graph.fromFrames`,
      );
    const first = (await findParts(given, scratch, run))[0]!;
    const isCopy = first.path.startsWith(scratch);
    const path = isCopy ? first.path : given;
    return work(path, isCopy || first.path === resolve(given)).catch((error: unknown) => {
      run.signal?.throwIfAborted();
      if (error instanceof FiresteelError)
        error.message = error.message.replaceAll(quotePath(path), () => quotePath(given));
      throw error;
    });
  });
}

/** Reads GraphML, or an edge table in any format that `read` takes. Either may be gzipped. */
export async function readGraph(path: string, options: ReadGraphOptions = {}): Promise<Graph> {
  checkPath("readGraph", path);
  const settings = resolveOptions("readGraph", readGraphOptions, options);
  settings.signal?.throwIfAborted();
  announce(settings, "read");
  const explain = (error: unknown) => Promise.reject(explainReadError(error, path));
  return readable(path, settings, async (readablePath, isOneFile) => {
    const isXml =
      isOneFile &&
      (graphFormatOf(path) === "graphml" ||
        (await looksLikeXml(readablePath, settings).catch(explain)));
    return isXml
      ? fromGraphml(readablePath, settings).catch(explain)
      : fromTables(readablePath, settings);
  });
}
