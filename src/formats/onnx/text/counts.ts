import type { CountVectorizerModel } from "../../../features/text/count-vectorizer.js";
import { HASH_SEED, type HashingTF } from "../../../features/text/hashing-tf.js";
import type { Word2VecModel } from "../../../features/text/word2vec.js";
import { type Graph, refuseExport } from "../graph.js";
import { combineByRow } from "../sparse.js";
import type { SparseBlock, StageExporter, Tokens } from "../vectors.js";
import { placesIn } from "./tokens.js";

/** How many tokens each row has, of shape [N, 1]. */
function lengthsOf(graph: Graph, tokens: Tokens): string {
  const ones = graph.apply("Expand", [
    graph.constant(Float64Array.of(1)),
    graph.apply("Shape", [tokens.rows]),
  ]);
  return combineByRow(graph, tokens, graph.column(ones), 1);
}

/** `places` has each token's slot, or `width` for none. */
function countPlaces(
  graph: Graph,
  tokens: Tokens,
  places: string,
  width: number,
  { minTF = 1, binary }: { readonly minTF?: number; readonly binary: boolean },
): SparseBlock {
  const stride = graph.integers([width + 1]);
  const cells = graph.apply("Add", [graph.apply("Mul", [tokens.rows, stride]), places]);
  const [distinct, , , repeats] = graph.applyForAll("Unique", [cells], {}, 4);
  const rows = graph.apply("Div", [distinct!, stride]);
  const slots = graph.apply("Mod", [distinct!, stride]);
  const counts = graph.cast(repeats!, "double");
  const least =
    minTF < 1
      ? graph.apply("Mul", [
          graph.apply("Gather", [graph.line(lengthsOf(graph, tokens)), rows]),
          minTF,
        ])
      : minTF;
  const kept = graph.apply("And", [
    graph.apply("Less", [slots, graph.integers([width])]),
    graph.apply("GreaterOrEqual", [counts, least]),
  ]);
  return {
    width,
    rowCount: tokens.rowCount,
    rows: graph.compress(rows, kept),
    slots: graph.compress(slots, kept),
    values: graph.compress(binary ? graph.apply("Min", [counts, 1]) : counts, kept),
    off: new Float64Array(width),
  };
}

export const exportCounts: StageExporter<CountVectorizerModel, Tokens> = (
  graph,
  { state },
  [tokens],
) => {
  const places = placesIn(graph, state.vocabulary, tokens!.words);
  return [[countPlaces(graph, tokens!, places, state.vocabulary.length, state)]];
};

export const exportHashing: StageExporter<HashingTF, Tokens> = (graph, { options }, [tokens]) => {
  if (options.spark2)
    throw refuseExport('the stage "HashingTF" hashes as Spark 2 did, which no runtime does');
  const hashes = graph.apply("MurmurHash3", [tokens!.words], { seed: HASH_SEED, positive: 0 });
  const places = graph.apply("Mod", [
    graph.cast(hashes, "int64"),
    graph.integers([options.numFeatures]),
  ]);
  return [[countPlaces(graph, tokens!, places, options.numFeatures, options)]];
};

export const exportWord2Vec: StageExporter<Word2VecModel, Tokens> = (graph, model, [tokens]) => {
  const { vocabulary, vectorSize: width } = model;
  // An unknown word has the last row, of zeros.
  const table = new Float32Array((vocabulary.length + 1) * width);
  table.set(model.state.vectors);
  const vectors = graph.apply("Gather", [
    graph.constant(table, [vocabulary.length + 1, width]),
    placesIn(graph, vocabulary, tokens!.words),
  ]);
  const sums = combineByRow(graph, tokens!, graph.cast(vectors, "double"), width);
  return [
    [
      {
        width,
        tensor: graph.apply("Div", [sums, graph.apply("Max", [lengthsOf(graph, tokens!), 1])]),
      },
    ],
  ];
};
