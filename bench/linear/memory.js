// Encodes, scales and fits a million rows with 100,000 levels, and prints the process's peak memory.
// Usage: node memory.js THREADS
import {
  Frame,
  LogisticRegression,
  OneHotEncoder,
  Pipeline,
  StandardScaler,
  VectorAssembler,
} from "firesteel";
import { Random } from "#internal/core/random.js";

const ROWS = 1_000_000;
const random = new Random(1);
const logits = new Float64Array(ROWS);

const categories = [50_000, 25_000, 15_000, 6000, 3000, 900, 90, 10].map((count, index) => {
  const effects = Float64Array.from({ length: count }, () => random.next() - 0.5);
  const codes = new Int32Array(ROWS).map((_, row) =>
    row < count ? row : Math.floor((count + 1) ** random.next()) - 1,
  );
  codes.forEach((code, row) => {
    logits[row] = Number(logits[row]) + Number(effects[code]);
  });
  const levels = Array.from({ length: count }, (_, level) => `level ${level}`);
  return /** @type {const} */ ([`category${index}`, { kind: "category", codes, levels }]);
});
const numbers = ["first", "second"].map(
  (name) => /** @type {const} */ ([name, logits.map(() => random.next())]),
);
const label = logits.map((logit) => Number(random.next() < 1 / (1 + Math.exp(-logit))));
const frame = Frame.fromColumns({
  ...Object.fromEntries(categories),
  ...Object.fromEntries(numbers),
  label,
});

const started = performance.now();
await new Pipeline([
  new OneHotEncoder({
    inputCols: categories.map(([name]) => name),
    outputCol: "levels",
    dropLast: false,
  }),
  new VectorAssembler({
    inputCols: [...numbers.map(([name]) => name), "levels"],
    outputCol: "raw",
  }),
  new StandardScaler({ inputCol: "raw", outputCol: "features", withMean: true }),
  new LogisticRegression({ regParam: 0.01, elasticNetParam: 0.05 }),
]).fit(frame, { threads: Number(process.argv[2] ?? 2) });
const seconds = (performance.now() - started) / 1000;
console.log(JSON.stringify({ seconds, memory: process.resourceUsage().maxRSS * 1024 }));
