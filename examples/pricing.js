// A tariff for motorcycle insurance: claims a year times cost a claim, from the raw file to ONNX.
//
//   node examples/pricing.js dataOhlsson.csv.gz [OUT]
//
// The data is Wasa's policies of 1994 to 1998 (E. Ohlsson and B. Johansson, "Non-Life Insurance Pricing
// with Generalized Linear Models", 2010): the table dataOhlsson of R's package insuranceData, as CSV.
import { join } from "node:path";
import { Frame, load, read, showResult, sql, train, write } from "firesteel";
import { commandLine, everyFifth, print } from "./support.js";

const { path, out } = commandLine("dataOhlsson.csv.gz");
// A policy that was in force for no time has no rate, so it is left out.
const policies = await read(path, {
  sql: `SELECT agarald AS age, kon AS sex, 'zone ' || zon AS zone, 'class ' || mcklass AS power,
          fordald AS vehicleAge, bonuskl AS bonus,
          duration AS years, ln(duration) AS logYears, antskad AS claims, skadkost AS cost
        FROM data WHERE duration > 0`,
});
const { training, test } = everyFifth(policies);
const factors = ["age", "sex", "zone", "power", "vehicleAge", "bonus"];

/**
 * @param {string} name
 * @param {(rows: Frame) => Frame} columnsOf
 * @param {import("firesteel").TrainOptions} options
 */
async function fit(name, columnsOf, options) {
  const result = await train(columnsOf(training), {
    ...options,
    test: columnsOf(test),
    out: join(out, name),
  });
  print(name, showResult(result));
  const { metrics, baseline } = result.summary.weighted ?? result.summary;
  return {
    model: name,
    deviance: metrics?.deviance,
    baseline: baseline?.deviance,
    gini: metrics?.gini,
  };
}

// The offset makes the count proportional to the years, so the models learn claims a year.
const counts = (/** @type {Frame} */ rows) => rows.select(...factors, "logYears", "claims");
const frequency = { label: "claims", offset: "logYears" };
// A mean cost over several claims is surer than one claim's, and so weighs more.
const costs = (/** @type {Frame} */ rows) =>
  rows
    .filter(({ claims }) => Number(claims) > 0)
    .withColumn("severity", ({ cost, claims }) => Number(cost) / Number(claims))
    .select(...factors, "claims", "severity");

const scores = Frame.fromObjects([
  await fit("frequency-glm", counts, { ...frequency, model: "linear", set: { family: "poisson" } }),
  await fit("frequency", counts, {
    ...frequency,
    effort: "good",
    // A tariff must be explained: older vehicles never cost more, and only two factors interact.
    set: {
      lossType: "poisson",
      monotoneConstraints: { vehicleAge: -1 },
      interactionConstraints: [["age", "sex"], ["zone"], ["power"], ["vehicleAge"], ["bonus"]],
    },
  }),
  await fit("severity", costs, {
    label: "severity",
    weight: "claims",
    model: "linear",
    set: { family: "gamma" },
  }),
]);
print("Each model beside a constant rate, on the test rows", scores);
await write(scores, join(out, "scores.csv"));

// From here on, only the ONNX files are used. With an offset of 0, the count is that of one year.
const yearly = test.drop("logYears").withColumn("logYears", () => 0);
const predict = async (/** @type {string} */ name) =>
  (await (await load(join(out, name, "model.onnx"))).transform(yearly))
    .toObjects()
    .map(({ prediction }) => Number(prediction));
const priced = test
  .withColumn("rate", await predict("frequency"))
  .withColumn("severity", await predict("severity"));
const bands = await sql(
  `SELECT fifth, round(sum(years)) AS years, sum(claims) AS claims,
     round(sum(rate * severity * years) / sum(years)) AS premium, round(sum(cost) / sum(years)) AS cost
   FROM (SELECT *, ntile(5) OVER (ORDER BY rate * severity, age, years) AS fifth FROM priced) GROUP BY fifth ORDER BY fifth`,
  { priced },
);
print("Premium and actual cost a year, in kronor, by fifths of the test policies", bands);
await write(bands, join(out, "premiums.csv"));
