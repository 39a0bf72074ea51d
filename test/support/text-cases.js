// Text pipelines that run in both Spark and Firesteel, on any table with a column "text".
import { Frame, StopWordsRemover } from "firesteel";

export const AWKWARD_TEXTS = [
  "Cats and dogs and  CATS",
  " El niño\tcomió\u00a0pan, ¿no? ",
  "ÉTÉ İSTANBUL ΟΔΟΣ Σ ΟΔΟΣ, ΣΟΦΟΣ",
  "The",
  "   ",
  "a ab abc abcd abcde é 黄 😀 黄金周",
  "don't stop-me_now!!\r\n3.5 stars",
  "हिन्दी भाषा and Straße",
];

export const table = Frame.fromObjects([
  ...[...AWKWARD_TEXTS, ...AWKWARD_TEXTS.slice(0, 3), "cats a ab"].map((text) => ({
    text,
    heldOut: false,
  })),
  ...[...AWKWARD_TEXTS, `${StopWordsRemover.english.join(" ")} also`].map((text) => ({
    text,
    heldOut: true,
  })),
]);

const from = (name, inputCol, outputCol, options) => [name, { inputCol, outputCol, ...options }];
const words = (options) => from("RegexTokenizer", "text", "words", options);
const plainWords = words({ pattern: "\\W" });

export const cases = {
  Tokenizer: {
    stages: [from("Tokenizer", "text", "words"), from("HashingTF", "words", "hashed")],
    text: ["words", "hashed"],
  },
  ...Object.fromEntries(
    [
      {},
      { pattern: "\\p{L}+", gaps: false, toLowercase: false },
      { pattern: "[\\w-']+|[!?]", gaps: false },
      { pattern: "[\\p{Punct}\\s]+", minTokenLength: 0 },
      { pattern: "\\W", minTokenLength: 3 },
      { pattern: "\\s*([,!])\\s*|(?=[A-Z])", minTokenLength: 0, toLowercase: false },
      { pattern: "[a-z]+(\\'[a-z]+)?", gaps: false },
    ].map((options) => [
      `RegexTokenizer ${JSON.stringify(options)}`,
      { stages: [words(options)], text: ["words"] },
    ]),
  ),
  "stop words and n-grams": {
    stages: [
      words({ toLowercase: false }),
      from("StopWordsRemover", "words", "kept"),
      from("NGram", "kept", "triples", { n: 3 }),
    ],
    text: ["kept", "triples"],
  },
  "counts, IDF and norms": {
    stages: [
      plainWords,
      from("CountVectorizer", "words", "counts", { minDF: 2, maxDF: 0.3 }),
      from("IDF", "counts", "weighted", { minDocFreq: 3 }),
      from("Normalizer", "weighted", "unit"),
      from("Normalizer", "counts", "shares", { p: 1 }),
    ],
    text: ["counts", "weighted", "unit", "shares"],
  },
  "binary counts with a least share": {
    stages: [plainWords, from("CountVectorizer", "words", "counts", { minTF: 0.21, binary: true })],
    text: ["counts"],
  },
  "hashed TF-IDF": {
    stages: [
      words({}),
      from("HashingTF", "words", "hashed", { numFeatures: 20_000 }),
      from("IDF", "hashed", "weighted", { minDocFreq: 2 }),
    ],
    text: ["hashed", "weighted"],
  },
};
