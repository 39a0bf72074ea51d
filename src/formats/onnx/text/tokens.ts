import { quote } from "../../../core/wording.js";
import type { NGram } from "../../../features/text/n-gram.js";
import type { SetPattern } from "../../../features/text/pattern.js";
import type { StopWordsRemover } from "../../../features/text/stop-words.js";
import type { TextJoiner } from "../../../features/text/text-joiner.js";
import type { TextCutter } from "../../../features/text/tokenizers.js";
import { type Graph, refuseExport } from "../graph.js";
import type { StageExporter, Tokens } from "../vectors.js";
import { lowerCase } from "./lower-case.js";
import { isEmpty, piecesOf, setOf } from "./pieces.js";

function keep(graph: Graph, tokens: Tokens, condition: string): Tokens {
  const [words, rows] = [tokens.words, tokens.rows].map((values) =>
    graph.compress(values, condition),
  );
  return { ...tokens, words: words!, rows: rows! };
}

function matchesOf({ alternatives }: SetPattern): string {
  return alternatives.map(({ ranges, runs }) => setOf(ranges) + (runs ? "+" : "")).join("|");
}

function gapsOf({ alternatives }: SetPattern): string {
  return `${setOf(
    alternatives.flatMap(({ ranges }) => ranges),
    true,
  )}+`;
}

/** A separator stands for an empty token if no word is just before it, and some word is after it. */
function withEmptyGaps(
  graph: Graph,
  texts: string,
  sets: SetPattern,
): [pieces: string, kept: string] {
  const pieces = piecesOf(graph, texts, `${matchesOf(sets)}|${gapsOf(sets)}`);
  const isWord = graph.apply("RegexFullMatch", [pieces], { pattern: gapsOf(sets) });
  const marks = graph.cast(isWord, "int64");
  const later = graph.apply("CumSum", [marks, graph.constant(BigInt64Array.of(1n), [])], {
    reverse: 1,
  });
  // Of the words from the piece before on, as many are left as from this one, unless that was a word.
  const earlier = graph.concatenate([
    graph.slice(later, 0, 1, { axis: 1 }),
    graph.slice(later, 0, -1, { axis: 1 }),
  ]);
  const isGap = graph.apply("And", [
    graph.apply("Equal", [earlier, later]),
    graph.cast(later, "bool"),
  ]);
  return [
    graph.apply("Where", [isWord, pieces, graph.string("")]),
    graph.apply("Or", [isWord, isGap]),
  ];
}

function withoutEmpties(
  graph: Graph,
  texts: string,
  expression: string,
): [pieces: string, kept: string] {
  const pieces = piecesOf(graph, texts, expression);
  return [pieces, graph.apply("Not", [isEmpty(graph, pieces)])];
}

export const exportTokenizer: StageExporter<TextCutter, string> = (graph, stage, [column]) => {
  const { pattern, gaps, minTokenLength, toLowercase } = stage.rule;
  const { sets } = pattern;
  if (!sets) {
    throw refuseExport(
      `runtimes may read ${stage.type}'s pattern ${quote(Object(stage.options).pattern)} otherwise; use sets of characters that do not overlap, each alone or with +, as in \\w+|[!?]`,
    );
  }
  const given = graph.flatten(column!);
  const texts = toLowercase ? lowerCase(graph, given) : given;
  const [pieces, kept] =
    gaps && minTokenLength === 0
      ? withEmptyGaps(graph, texts, sets)
      : withoutEmpties(graph, texts, gaps ? gapsOf(sets) : matchesOf(sets));
  const tokens = {
    words: graph.compress(graph.line(pieces), graph.line(kept)),
    rows: graph.line(graph.slice(graph.apply("NonZero", [kept]), 0, 1)),
    rowCount: graph.apply("Shape", [given]),
    isLowerCase: toLowercase,
  };
  if (minTokenLength <= 1) return [tokens];
  const isLong = graph.apply("RegexFullMatch", [tokens.words], {
    pattern: `(?s).{${minTokenLength},}`,
  });
  return [keep(graph, tokens, isLong)];
};

/** Each word's place in the list, or the list's length. */
export function placesIn(graph: Graph, list: readonly string[], words: string): string {
  return graph.apply("LabelEncoder", [words], {
    keys_strings: list,
    values_int64s: [...list.keys()],
    default_int64: list.length,
  });
}

export const exportStopWords: StageExporter<StopWordsRemover, Tokens> = (graph, stage, [given]) => {
  const [tokens, dropped] = [given!, [...stage.dropped]];
  if (dropped.length === 0) return [tokens];
  const spelt =
    stage.options.caseSensitive || tokens.isLowerCase
      ? tokens.words
      : lowerCase(graph, tokens.words);
  const places = placesIn(graph, dropped, spelt);
  return [keep(graph, tokens, graph.apply("Equal", [places, graph.integers([dropped.length])]))];
};

export const exportNGram: StageExporter<NGram, Tokens> = (graph, { options: { n } }, [given]) => {
  const tokens = given!;
  const from = (values: string, first: number) =>
    graph.slice(values, first, first === n - 1 ? Infinity : first - n + 1);
  const words = Array.from({ length: n }, (_, first) => from(tokens.words, first)).reduce(
    (grams, next) => joinStrings(graph, grams, " ", next),
  );
  const rows = from(tokens.rows, 0);
  return [
    keep(graph, { ...tokens, words, rows }, graph.apply("Equal", [rows, from(tokens.rows, n - 1)])),
  ];
};

function joinStrings(graph: Graph, first: string, separator: string, second: string): string {
  return graph.apply("StringConcat", [
    graph.apply("StringConcat", [first, graph.string(separator)]),
    second,
  ]);
}

export const exportJoiner: StageExporter<TextJoiner, string> = (graph, { options }, columns) => [
  columns.reduce((joined, next) =>
    graph.apply("Where", [
      graph.apply("Or", [isEmpty(graph, joined), isEmpty(graph, next)]),
      graph.apply("StringConcat", [joined, next]),
      joinStrings(graph, joined, options.separator, next),
    ]),
  ),
];
