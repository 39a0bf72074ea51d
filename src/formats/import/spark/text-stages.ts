import { flag, integer } from "../../../core/options.js";
import { quote } from "../../../core/wording.js";
import { anyText, unsupported } from "../fields.js";
import { vectorIn } from "./algebra.js";
import type { Assembly, StageImporter } from "./assembly.js";
import { addVectorStage } from "./feature-stages.js";
import type { SavedStage } from "./saved-stage.js";

/** Java lowers the letter I by other rules in these languages. */
const DOTLESS = /^(tr|az|lt)($|[-_])/;

/** A stage with nothing learnt, whose options we name as Spark does. */
const plain =
  (reads: "category" | "tokens", ...options: string[]): StageImporter =>
  async (saved, assembly) => {
    for (const pair of saved.pairs) {
      assembly.column(pair.inputCol, reads);
      await assembly.add(saved.type, { ...pair, ...saved.options(...options) });
    }
  };

function addVocabulary(saved: SavedStage, assembly: Assembly, state: object): Promise<void> {
  const { pair } = saved;
  const tokens = assembly.column(pair.inputCol, "tokens");
  const source = (tokens.kind === "tokens" && tokens.source) || pair.inputCol;
  return assembly.add(saved.type, { ...pair, source, ...state });
}

export const TEXT_STAGES: Readonly<Record<string, StageImporter>> = {
  Tokenizer: plain("category"),
  RegexTokenizer: plain("category", "pattern", "gaps", "minTokenLength", "toLowercase"),
  NGram: plain("tokens", "n"),

  StopWordsRemover(saved, assembly) {
    const locale = saved.params.get("locale", anyText, "");
    if (DOTLESS.test(locale) && !saved.params.get("caseSensitive", flag))
      throw unsupported(`a StopWordsRemover that ignores case in the locale ${quote(locale)}`);
    return plain("tokens", "stopWords", "caseSensitive")(saved, assembly);
  },

  HashingTF(saved, assembly) {
    assembly.column(saved.pair.inputCol, "tokens");
    return assembly.add(saved.type, {
      ...saved.pair,
      ...saved.options("numFeatures", "binary"),
      ...(saved.major === 2 && { spark2: true }),
    });
  },

  async CountVectorizerModel(saved, assembly) {
    const vocabulary = (await saved.row()).texts("vocabulary");
    await addVocabulary(saved, assembly, { vocabulary, ...saved.options("minTF", "binary") });
  },

  async Word2VecModel(saved, assembly) {
    const rows = await saved.rows();
    const size = rows[0]!.items("vector").length;
    const vectors = new Float32Array(rows.length * size);
    for (const [at, row] of rows.entries()) vectors.set(row.numbers("vector", size), at * size);
    const vocabulary = rows.map((row) => row.get("word", anyText));
    await addVocabulary(saved, assembly, { vocabulary, vectors });
  },

  async IDFModel(saved, assembly) {
    const row = await saved.row();
    const idf = vectorIn(row, "idf");
    // Spark 2 did not keep the counts.
    const docFreq = new Float64Array(idf.length);
    if (row.has("docFreq")) docFreq.set(row.numbers("docFreq", idf.length));
    const numDocs = row.number("numDocs", integer(0), 1) || 1;
    await addVectorStage(saved, assembly, idf.length, { idf, docFreq, numDocs });
  },
};
