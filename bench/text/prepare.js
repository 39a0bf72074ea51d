// Writes a corpus as documents.json, so that every engine is given the very same strings.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { read } from "firesteel";
import { Random } from "#internal/core/random.js";
import { realData } from "../support.js";

const DOCUMENTS = 200_000;
/** peer.py knows these two as well. */
const [TOPICS, RADIX] = [200, 36];
const WORDS = 200_000;

/** @typedef {{ texts: string[], labels?: boolean[] }} Corpus */

/**
 * @param {string} source
 * @returns {Promise<Required<Corpus>>}
 */
async function reviews(source) {
  const rows = (await read(source)).dropMissing().toObjects();
  return {
    texts: rows.map((row) => String(row.review_text)),
    labels: rows.map((row) => row.review_score === 5),
  };
}

/**
 * Documents of five sentences, drawn from the reviews.
 * @param {string} source
 * @returns {Promise<Corpus>}
 */
async function sentences(source) {
  const all = (await reviews(source)).texts.flatMap((text) => text.split(/(?<=[.!?])\s+/));
  const random = new Random(1);
  const draw = () => all[Math.floor(random.next() * all.length)];
  return {
    texts: Array.from({ length: DOCUMENTS }, () => Array.from({ length: 5 }, draw).join(" ")),
  };
}

/**
 * Words follow Zipf's law and are spelt as their ranks. A third of a document's are of its topic.
 * @returns {Promise<Corpus>}
 */
async function topics() {
  const random = new Random(2);
  const document = () => {
    const topic = Math.floor(random.next() * TOPICS);
    const word = () => {
      const rank = Math.floor(WORDS ** random.next());
      const own = rank >= TOPICS && random.next() < 1 / 3 ? rank - (rank % TOPICS) + topic : rank;
      return `w${own.toString(RADIX)}`;
    };
    return Array.from({ length: 50 }, word).join(" ");
  };
  return { texts: Array.from({ length: DOCUMENTS }, document) };
}

const source = realData("reviews/data.csv.gz");
export const CORPORA = {
  reviews: { source, make: reviews },
  sentences: { source, make: sentences },
  topics: { source: "", make: topics },
};

/**
 * @param {keyof typeof CORPORA} name
 * @param {string} folder
 */
export async function prepare(name, folder) {
  mkdirSync(folder, { recursive: true });
  const corpus = await CORPORA[name].make(String(CORPORA[name].source));
  writeFileSync(join(folder, "documents.json"), JSON.stringify(corpus));
}
