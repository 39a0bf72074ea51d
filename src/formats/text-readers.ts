import { columnName, flag, integer, list, satisfying } from "../core/options.js";
import {
  CountVectorizerModel,
  type CountVectorizerState,
  countVectorizerOptions,
} from "../features/text/count-vectorizer.js";
import { HashingTF, type HashingTFOptions } from "../features/text/hashing-tf.js";
import { NGram, type NGramOptions } from "../features/text/n-gram.js";
import { StopWordsRemover, type StopWordsRemoverOptions } from "../features/text/stop-words.js";
import { TextJoiner, type TextJoinerOptions } from "../features/text/text-joiner.js";
import {
  RegexTokenizer,
  type RegexTokenizerOptions,
  Tokenizer,
  type TokenizerOptions,
} from "../features/text/tokenizers.js";
import type { VocabularyState } from "../features/text/vocabulary-model.js";
import { Word2VecModel, type Word2VecState } from "../features/text/word2vec.js";
import { ensure } from "./state-checks.js";

const words = list(satisfying<string>("a string", (value) => typeof value === "string"));

function checkVocabulary({ inputCol, outputCol, source, vocabulary }: VocabularyState): void {
  ensure([inputCol, outputCol, source].every(columnName.accepts), "columns");
  ensure(words.accepts(vocabulary) && vocabulary.length > 0, "words");
}

/** How to check each text stage's state and rebuild it. A stage's constructor checks its options. */
export const TEXT_READERS = {
  TextJoiner: (state: TextJoinerOptions) => new TextJoiner(state),
  Tokenizer: (state: TokenizerOptions) => new Tokenizer(state),
  RegexTokenizer: (state: RegexTokenizerOptions) => new RegexTokenizer(state),
  StopWordsRemover: (state: StopWordsRemoverOptions) => new StopWordsRemover(state),
  NGram: (state: NGramOptions) => new NGram(state),
  HashingTF: (state: HashingTFOptions) => new HashingTF(state),

  CountVectorizerModel(state: CountVectorizerState) {
    checkVocabulary(state);
    ensure(
      countVectorizerOptions.minTF.type.accepts(state.minTF) && flag.accepts(state.binary),
      "options",
    );
    return new CountVectorizerModel(state);
  },

  Word2VecModel(state: Word2VecState) {
    checkVocabulary(state);
    const { vectors, vocabulary } = state;
    ensure(
      vectors instanceof Float32Array &&
        integer(1).accepts(vectors.length / vocabulary.length) &&
        vectors.every(Number.isFinite),
      "vectors",
    );
    return new Word2VecModel(state);
  },
};
