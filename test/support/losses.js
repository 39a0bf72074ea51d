import { Frame } from "firesteel";
import { fixture, readJson, tableOf } from "./index.js";

export const references = readJson(fixture("loss-references.json"));
export const referenceFrame = Frame.fromColumns(references.table);
/** As make-loss-references.py has them. */
export const REFERENCE_SHAPE = {
  inputCols: ["a", "b", "c"],
  maxIter: 4,
  stepSize: 0.3,
  numLeaves: 5,
  minInstancesPerNode: 1,
  regParam: 3,
};

/** Policies with rare claims, whose rate depends on `age` and `zone`. */
export function policies(count, seed = 1) {
  return tableOf(count, seed, ({ next, pick, normal }) => {
    const [age, zone, years] = [18 + 50 * next(), pick(["city", "town", "farm"]), 0.1 + 3 * next()];
    const rate = Math.exp(-0.5 - age / 30 + Number(zone === "city"));
    let claims = 0;
    for (let left = next(); left > Math.exp(-rate * years); left *= next()) claims++;
    const cost = claims * 100 * Math.exp(normal());
    return { age, zone, years, logYears: Math.log(years), claims, cost, premium: cost / years };
  });
}

/** Queries of ten rows. `mood` raises all the grades of a query, and so says nothing of their order. */
export function searches(queries, seed = 1) {
  return tableOf(10 * queries, seed, ({ next, normal }, row) => {
    const query = Math.floor(row / 10);
    const [match, mood] = [next(), query % 3];
    return {
      query: `q${query}`,
      match,
      mood,
      noise: next(),
      grade: Math.max(0, mood + Math.round(2 * match + normal() / 2)),
    };
  });
}

/** Log-normal lives with a scale of 0.4, of which about four in ten are censored. */
export function lives(count, seed = 1) {
  return tableOf(count, seed, ({ next, normal }) => {
    const [load, noise] = [next(), next()];
    const [life, end] = [Math.exp(5 - 2 * load + 0.4 * normal()), Math.exp(4.3 + 0.7 * normal())];
    return { load, noise, life, time: Math.min(life, end), failed: life <= end };
  });
}
