// Two-sided p-values, with full relative precision far into the tails.

const TINY = 1e-300;

/** 1 / (b₁ + a₂ / (b₂ + a₃ / …)), by Lentz's method. `term` gives [aₙ, bₙ]. */
function continuedFraction(first: number, term: (position: number) => [number, number]): number {
  let value = first;
  let upper = first;
  let lower = 0;
  for (let position = 2; position < 100_000; position++) {
    const [above, below] = term(position);
    upper = below + above / upper || TINY;
    lower = 1 / (below + above * lower || TINY);
    value *= upper * lower;
    if (!(Math.abs(upper * lower - 1) > 1e-15)) break;
  }
  return 1 / value;
}

/** The chance that a standard normal value is at least this far from 0. */
export function normalPValue(statistic: number): number {
  const distance = Math.abs(statistic);
  if (!Number.isFinite(distance)) return distance > 0 ? 0 : Number.NaN;
  const density = Math.exp((-distance * distance) / 2) * Math.sqrt(2 / Math.PI);
  if (distance > 2)
    return density * continuedFraction(distance, (position) => [position - 1, distance]);
  let sum = 0;
  for (let term = distance, odd = 3; sum + term !== sum; odd += 2) {
    sum += term;
    term *= (distance * distance) / odd;
  }
  return 1 - density * sum;
}

/**
 * Computes Γ(x + ½) / Γ(x) by its asymptotic series. A small x is first raised by the recurrence of
 * Γ.
 */
function halfStepRatio(x: number): number {
  if (x < 100) return (halfStepRatio(x + 1) * x) / (x + 0.5);
  return Math.sqrt(x) * Math.exp(-1 / (8 * x) + 1 / (192 * x ** 3) - 1 / (640 * x ** 5));
}

/** The fraction in the regularised incomplete beta function, which converges for x below the mean. */
function betaFraction(x: number, a: number, b: number): number {
  return continuedFraction(1, (position) => {
    const step = (position - 1) >> 1;
    const product = position % 2 === 0 ? -(a + step) * (a + b + step) : step * (b - step);
    return [(product * x) / ((a + position - 2) * (a + position - 1)), 1];
  });
}

/** Returns the two-sided p-value of a statistic that follows Student's t. */
export function studentPValue(statistic: number, degreesOfFreedom: number): number {
  const ratio = (statistic * statistic) / degreesOfFreedom;
  if (!Number.isFinite(ratio)) return ratio > 0 ? 0 : Number.NaN;
  const half = degreesOfFreedom / 2;
  const [inside, outside] = [1 / (1 + ratio), ratio / (1 + ratio)];
  const front =
    Math.exp(-half * Math.log1p(ratio)) * Math.sqrt(outside / Math.PI) * halfStepRatio(half);
  return outside > 1.5 / (half + 2.5)
    ? (front * betaFraction(inside, half, 0.5)) / half
    : 1 - 2 * front * betaFraction(outside, 0.5, half);
}

/**
 * Returns the critical value of a two-sided t-test at 5%. It is largest, at 12.7, for one degree of
 * freedom.
 */
export function criticalT(freedom: number): number {
  let [low, high] = [0, 13];
  while (high - low > 1e-9) {
    const middle = (low + high) / 2;
    if (studentPValue(middle, freedom) > 0.05) low = middle;
    else high = middle;
  }
  return low;
}
