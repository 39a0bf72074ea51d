// Writes the results as Markdown tables.

/**
 * @typedef {import("./engines.js").Engine} Engine
 * @typedef {import("./engines.js").Figures} Figures
 * @typedef {import("./summary.js").Row} Row
 * @typedef {import("./summary.js").Standing} Standing
 */

/** @param {string} text */
const escaped = (text) => text.replace(/\s+/g, " ").replace(/[\\|<*`[]/g, "\\$&");

/** @param {string[]} cells */
const lineOf = (cells) => `| ${cells.map(escaped).join(" | ")} |`;

/**
 * @param {string[]} heads
 * @param {string[][]} lines
 */
function tableOf(heads, lines) {
  const rule = heads.map((_, place) => (place === 0 ? "---" : "---:"));
  return [heads, rule, ...lines].map(lineOf).join("\n");
}

/**
 * A table with a line for each row, and the same columns for each engine.
 * @param {Row[]} rows
 * @param {Engine[]} engines
 * @param {Record<string, (figures: Figures) => string | undefined>} columns
 */
function figuresTable(rows, engines, columns) {
  const heads = engines.flatMap(({ title }) =>
    Object.keys(columns).map((head, place) => (place === 0 ? `${title}: ${head}` : head)),
  );
  const lines = rows.map(({ name, results }) => [
    name,
    ...engines.flatMap((engine) => {
      const result = results[engine.name];
      return Object.values(columns).map((cellOf) =>
        !result || "failure" in result ? "failed" : (cellOf(result) ?? ""),
      );
    }),
  ]);
  return tableOf(["table", ...heads], lines);
}

/** @param {Standing} standing */
function standingCells({ engine, errorRatio, worst, wins, points, cpuRatio }) {
  return [
    engine.title,
    errorRatio.toFixed(3),
    `${worst.errorRatio.toFixed(3)} (${worst.table})`,
    `${wins} of ${points.length}`,
    cpuRatio.toFixed(3),
  ];
}

/**
 * @param {Row[]} rows
 * @param {Engine[]} engines
 */
function notesOf(rows, engines) {
  const versions = new Set();
  const failures = [];
  for (const { name, title, isPeer } of engines) {
    for (const { name: table, results } of rows) {
      const result = results[name];
      if (result && "failure" in result)
        failures.push(`- ${escaped(`${title} failed on ${table}: ${result.failure}`)}`);
      else if (result && isPeer) versions.add(`${title} ${result.version}`);
    }
  }
  return [versions.size > 0 ? `Peers: ${[...versions].join(", ")}.` : "", failures.join("\n")];
}

/**
 * @param {Row[]} rows
 * @param {Engine[]} engines
 * @param {Standing[]} standings
 * @param {Engine} reference
 */
export function markdownOf(rows, engines, standings, reference) {
  const blocks = [
    "The error is log loss or RMSE. CPU seconds are of the fit.",
    figuresTable(rows, engines, {
      error: ({ error }) => (error < 1000 ? error.toPrecision(4) : error.toFixed(0)),
      "CPU s": ({ cpuSeconds }) => cpuSeconds.toFixed(2),
    }),
  ];
  const ours = engines.filter(({ isPeer }) => !isPeer);
  if (ours.length > 0) {
    blocks.push(
      figuresTable(rows, ours, {
        "fit, s": ({ fitSeconds }) => fitSeconds.toFixed(2),
        trees: ({ trees }) => trees?.toLocaleString("en-US"),
        "one row, µs": ({ rowMicroseconds }) => rowMicroseconds?.toFixed(0),
      }),
    );
  }
  const others = standings.filter(({ engine }) => engine !== reference);
  if (others.length > 0) {
    blocks.push(
      `Ratios to ${reference.title}, as geometric means over the tables that both engines finished.`,
      tableOf(["engine", "error", "worst table", "wins", "CPU time"], others.map(standingCells)),
    );
  }
  return [...blocks, ...notesOf(rows, engines)].filter(Boolean).join("\n\n");
}
