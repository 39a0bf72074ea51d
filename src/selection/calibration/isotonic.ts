import type { Curve } from "./curves.js";
import type { Tally } from "./tally.js";

/** The weight of a row of the class at the lowest log-odds, and of another's at the highest. */
const PRIOR_WEIGHT = 0.5;
/** How far the calibrated log-odds go on beyond the outer blocks, so that those rows keep their order. */
const TAIL = 1;
/** Blocks closer than this are pooled, as a step between them would only magnify rounding. */
const MIN_GAP = 1e-6;

interface Block {
  positives: number;
  negatives: number;
  /** The weighted mean of the rows' log-odds. */
  centre: number;
}

function precedes(left: Block, right: Block): boolean {
  const rises = left.positives * right.negatives < right.positives * left.negatives;
  return rises && left.centre + MIN_GAP < right.centre;
}

/**
 * Isotonic regression, by pooling adjacent violators. Its steps would tie many rows, so lines join
 * their centres instead, as in centred isotonic regression (Oron and Flournoy, 2017). The two
 * imagined rows keep every block's share strictly between 0 and 1.
 */
export function fitIsotonic({ logOdds, positives, negatives }: Tally, reach: number): Curve {
  const blocks: Block[] = [];
  for (let at = 0; at < logOdds.length; at++) {
    const block = {
      positives: positives[at]! + (at === 0 ? PRIOR_WEIGHT : 0),
      negatives: negatives[at]! + (at === logOdds.length - 1 ? PRIOR_WEIGHT : 0),
      centre: logOdds[at]!,
    };
    while (blocks.length > 0 && !precedes(blocks.at(-1)!, block)) {
      const last = blocks.pop()!;
      block.positives += last.positives;
      block.negatives += last.negatives;
      const share = (last.positives + last.negatives) / (block.positives + block.negatives);
      block.centre += share * (last.centre - block.centre);
    }
    blocks.push(block);
  }
  const to = blocks.map((block) => Math.log(block.positives / block.negatives));
  return {
    from: Float64Array.from([-reach, ...blocks.map(({ centre }) => centre), reach]),
    to: Float64Array.from([to[0]! - TAIL, ...to, to.at(-1)! + TAIL]),
  };
}
