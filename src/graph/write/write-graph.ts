import { basename } from "node:path";
import { pipeline, Readable } from "node:stream";
import { createGzip } from "node:zlib";
import { OptionError } from "../../core/errors.js";
import { resolveOptions } from "../../core/options.js";
import { inChunks, runOf } from "../../core/running/run.js";
import { checkPath, writeAtomically } from "../../core/system/files.js";
import { quotePath } from "../../core/wording.js";
import { writeStream } from "../../data/writing/write.js";
import { Graph } from "../graph.js";
import { graphFormatOf, type WriteGraphOptions, writeGraphOptions } from "../options.js";
import { appearanceOf } from "./appearance.js";
import { gexfLines } from "./gexf.js";
import { graphmlLines } from "./graphml.js";
import { graphPage } from "./page.js";
import { escaper } from "./xml.js";

/** Writes GraphML, GEXF or an offline page, as the path's extension says. */
export async function writeGraph(
  graph: Graph,
  path: string,
  options: WriteGraphOptions = {},
): Promise<void> {
  const structure = Graph.structureOf("writeGraph", graph);
  const format = graphFormatOf(checkPath("writeGraph", path));
  const settings = resolveOptions("writeGraph", writeGraphOptions, options);
  settings.signal?.throwIfAborted();
  if (!format) {
    throw new OptionError(
      "path",
      `cannot tell a format from ${quotePath(path)}; end it in .graphml or .gexf, with or without .gz, or in .html`,
    );
  }
  const look = appearanceOf(structure, settings);
  if (format === "html") {
    const title = settings.title ?? basename(path).replace(/\.\w+$/, "");
    return writeAtomically(path, await graphPage(structure, look, title, runOf(settings)));
  }
  const escaped = escaper((warning) => settings.onWarning?.(warning));
  const lines =
    format === "gexf" ? gexfLines(structure, look, escaped) : graphmlLines(structure, escaped);
  const text = inChunks(lines, settings);
  if (!/\.gz$/i.test(path)) return writeAtomically(path, text);
  await writeStream(
    path,
    pipeline(Readable.from(text), createGzip(), () => undefined),
  );
}
