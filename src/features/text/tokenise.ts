import { runJob } from "../../compute/job.js";
import { defaultThreads } from "../../core/cpu-quota.js";
import { DataError } from "../../core/errors.js";
import { LARGEST_COUNT } from "../../core/options.js";
import { breathe, type RunOptions } from "../../core/run.js";
import { paced } from "../../core/steps.js";
import { concatTokens, type TokenColumn, tokensFrom } from "../../core/tokens.js";
import type { Pattern } from "./pattern.js";

/** Texts go to the addon in batches of this many letters, so that only a few are copied at a time. */
const BATCH_LETTERS = 1 << 22;

export interface TokenRule {
  readonly pattern: Pattern;
  readonly gaps: boolean;
  readonly minTokenLength: number;
  readonly toLowercase: boolean;
}

function batchesOf(texts: readonly string[]): string[][] {
  const batches: string[][] = [[]];
  let letters = 0;
  for (const text of texts) {
    if (letters >= BATCH_LETTERS) {
      batches.push([]);
      letters = 0;
    }
    batches.at(-1)!.push(text);
    letters += text.length;
  }
  return batches;
}

function byExpression(texts: readonly string[], rule: TokenRule): TokenColumn {
  const { pattern, gaps, minTokenLength: least } = rule;
  const isLong = (token: string) => token.length >= 2 * least || [...token].length >= least;
  const cut = (text: string) => (gaps ? pattern.gaps(text) : pattern.matches(text));
  return tokensFrom(texts.map((text) => (text === "" ? [] : cut(text).filter(isLong))));
}

async function bySets(
  texts: readonly string[],
  alternatives: Uint8Array,
  { gaps, minTokenLength: leastLength }: TokenRule,
  run: RunOptions,
): Promise<TokenColumn> {
  const textStarts = new Int32Array(texts.length + 1);
  for (const [row, { length }] of texts.entries()) textStarts[row + 1] = textStarts[row]! + length;
  const bytes = Buffer.allocUnsafe(2 * textStarts[texts.length]!);
  for (const [row, text] of texts.entries()) bytes.write(text, 2 * textStarts[row]!, "utf16le");
  const letters = new Uint16Array(bytes.buffer, bytes.byteOffset, bytes.length / 2);
  const job = { letters, textStarts, alternatives, gaps, leastLength };
  const { rowStarts, codes, items, itemStarts } = await runJob(
    (addon, settings) => addon.tokenise({ ...job, run: settings }),
    undefined,
    { ...run, threads: 1 },
    letters.length,
  );
  const words = Buffer.from(items.buffer, items.byteOffset, items.byteLength).toString("utf16le");
  const levels = Array.from(itemStarts.subarray(1), (end, code) =>
    words.slice(itemStarts[code], end),
  );
  return { kind: "tokens", rowStarts, codes, levels };
}

/** Each batch is a job of its own, and this thread prepares the next while they run. */
export async function tokenise(
  texts: readonly string[],
  rule: TokenRule,
  run: RunOptions,
): Promise<TokenColumn> {
  const { sets } = rule.pattern;
  const batches = batchesOf(texts);
  const parts: TokenColumn[] = [];
  const queue = batches.entries();
  const work = async () => {
    for (const [index, batch] of queue) {
      if (index > 0) await breathe(run);
      // Half of a surrogate pair would not survive UTF-8, in a saved model or an ONNX runtime.
      const ready = batch.map((text) =>
        (rule.toLowercase ? text.toLowerCase() : text).toWellFormed(),
      );
      parts[index] = sets ? await bySets(ready, sets.table, rule, run) : byExpression(ready, rule);
    }
  };
  const abreast = Math.min(batches.length, run.threads ?? defaultThreads());
  await Promise.all(Array.from({ length: abreast }, work));
  if (parts.reduce((sum, { codes }) => sum + codes.length, 0) > LARGEST_COUNT)
    throw new DataError("a column cannot hold over two billion tokens; use fewer rows");
  return paced(concatTokens(parts), run);
}
