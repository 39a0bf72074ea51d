// The distributions of an accelerated failure time. Each is that of a deviate: the logarithm of the
// time, less that of its median, over the scale.

export interface Lifetime {
  /** Added to a deviate, this gives the standard form's, which the functions below take. */
  readonly median: number;
  logSurvival(z: number): number;
  logDensity(z: number): number;
  /** The first and second derivatives of minus `logDensity`, or else of minus `logSurvival`. */
  derivatives(z: number, isEvent: boolean): readonly [slope: number, curvature: number];
}

/**
 * The polynomial of Mills's ratio, as in native/trees/kernels/row_formulas.h, from its highest
 * power down.
 */
export const MILLS_POLYNOMIAL = [
  -6.049831426935271e-8, 1.9920524209737776e-6, 6.716563802910965e-8, -1.97486061855064e-5,
  -9.422121432104782e-7, 0.00014318345816567062, 8.346540866028819e-5, -0.0010213184397163861,
  -0.002180554648142241, 0.004724979926709475, 0.037847938850152446, 0.11688525290369126,
  0.2426023887626683, 0.38094272738097035, 0.47330476582712155,
];
export const LOG_ROOT_OF_TWO_PI = Math.log(2 * Math.PI) / 2;

function logNormalDensity(z: number): number {
  return -(z * z) / 2 - LOG_ROOT_OF_TWO_PI;
}

function logNormalTail(z: number): number {
  const near = 4 / (4 + Math.abs(z));
  let ratio = 0;
  for (const coefficient of MILLS_POLYNOMIAL) ratio = ratio * (2 * near - 1) + coefficient;
  const smallerTail = logNormalDensity(z) + Math.log(near * ratio);
  return z < 0 ? Math.log1p(-Math.exp(smallerTail)) : smallerTail;
}

const softplus = (z: number) => Math.max(z, 0) + Math.log1p(Math.exp(-Math.abs(z)));

export const LIFETIMES = {
  lognormal: {
    median: 0,
    logSurvival: logNormalTail,
    logDensity: logNormalDensity,
    derivatives(z, isEvent) {
      if (isEvent) return [z, 1];
      const hazard = Math.exp(logNormalDensity(z) - logNormalTail(z));
      return [hazard, z < 100 ? hazard * (hazard - z) : 1];
    },
  },
  loglogistic: {
    median: 0,
    logSurvival: (z) => -softplus(z),
    logDensity: (z) => -softplus(z) - softplus(-z),
    derivatives(z, isEvent) {
      const failed = 1 / (1 + Math.exp(-z));
      const curvature = failed * (1 - failed);
      return isEvent ? [2 * failed - 1, 2 * curvature] : [failed, curvature];
    },
  },
  weibull: {
    median: Math.log(Math.LN2),
    logSurvival: (z) => -Math.exp(z),
    logDensity: (z) => z - Math.exp(z),
    derivatives: (z, isEvent) => [Math.exp(z) - Number(isEvent), Math.exp(z)],
  },
} satisfies Record<string, Lifetime>;

export type LifetimeName = keyof typeof LIFETIMES;

/** The chance of lasting beyond a time, for a row with this predicted median. */
export function chanceOfLasting(
  { distribution, scale }: { readonly distribution: LifetimeName; readonly scale: number },
  median: number,
  time: number,
): number {
  const lifetime: Lifetime = LIFETIMES[distribution];
  return Math.exp(lifetime.logSurvival(Math.log(time / median) / scale + lifetime.median));
}

/** A row's log likelihood, given the logarithm of its time over its predicted median. */
export function logLikelihoodOf(
  lifetime: Lifetime,
  scale: number,
  residual: number,
  isEvent: boolean,
): number {
  const z = residual / scale + lifetime.median;
  return isEvent ? lifetime.logDensity(z) - Math.log(scale) : lifetime.logSurvival(z);
}
