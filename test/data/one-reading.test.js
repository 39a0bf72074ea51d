// One value has one reading, whatever the format that it is saved in.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { dirname, join } from "node:path";
import { test } from "node:test";
import * as arrow from "apache-arrow";
import { evaluate, read, scorer, sql, train } from "firesteel";
import { Database, literal } from "#internal/data/duckdb/database.js";
import { assertReadAlike } from "../support/cross-reading.js";
import { dice, predictions, program, range, scratch, valuesOf } from "../support/index.js";
import { readNoting } from "../support/reading.js";
import { rowOf, textCell, valueCell, workbookOf } from "../support/workbooks.js";

const DAY = 86_400_000;
const iso = (moment) => new Date(moment).toISOString();
const clock = (seconds) => iso(seconds * 1000).slice(11, 19);
const serial = (moment) => moment / DAY + 25_569;
const cell = (value, style = 0) => valueCell(value, `s="${style}"`);

/** For each type: how to draw a value, and how each format holds it. By default, as `String` spells it. */
const TYPES = {
  whole: {
    draw: ({ below }) => below(2000) - 1000,
    sql: "BIGINT",
    csv: (value) => `${value}.0`,
    arrow: new arrow.Int32(),
  },
  real: {
    draw: ({ below }) => below(9000) / 1000 + 1,
    sql: "DECIMAL(9, 3)",
    arrow: new arrow.Float64(),
  },
  single: { draw: ({ below }) => below(100) / 10, sql: "FLOAT", arrow: new arrow.Float32() },
  depth: {
    draw: ({ pick }) => pick([-999, 1, 2.5]),
    sql: "DOUBLE",
    csv: (value) => value.toFixed(2),
    arrow: new arrow.Float64(),
  },
  flag: {
    draw: ({ below }) => below(2) === 1,
    sql: "BOOLEAN",
    csv: (value) => (value ? "True" : "False"),
    arrow: new arrow.Bool(),
    xlsx: (value) => valueCell(Number(value), 't="b"'),
  },
  day: {
    draw: ({ below }) => (below(40_000) - 20_000) * DAY,
    sql: "DATE",
    csv: (value) => iso(value).slice(0, 10),
    json: (value) => `"${iso(value).slice(0, -1)}"`,
    arrow: new arrow.DateDay(),
    xlsx: (value) => cell(serial(value), 1),
  },
  moment: {
    draw: ({ below }) => 1.7e12 + below(1e9) * 10,
    sql: "TIMESTAMPTZ",
    csv: (value) =>
      `${iso(value + 7_200_000)
        .slice(0, -1)
        .replace("T", " ")}+02:00`,
    json: (value) => `"${iso(value)}"`,
    arrow: new arrow.TimestampMillisecond(),
    xlsx: (value) => cell(serial(value), 2),
  },
  time: {
    draw: ({ below }) => below(1440) * 60,
    sql: "TIME",
    csv: clock,
    json: (value) => `"${clock(value).slice(0, 5)}"`,
    arrow: new arrow.TimeSecond(),
    xlsx: (value) => cell(value / 86_400, 3),
  },
  key: {
    draw: ({ below }) => 10n ** 18n + BigInt(1 + below(99)),
    sql: "DECIMAL(38, 0)",
    arrow: new arrow.Int64(),
    xlsx: textCell,
  },
  guid: {
    draw: ({ below }) => `3F2504E0-4F89-41D3-9A0C-0305E82C3${100 + below(900)}`,
    sql: "UUID",
    json: JSON.stringify,
    arrow: new arrow.Utf8(),
    xlsx: textCell,
  },
  zip: {
    draw: ({ below }) => `0${1000 + below(9000)}`,
    sql: "VARCHAR",
    json: JSON.stringify,
    arrow: new arrow.Utf8(),
    xlsx: textCell,
  },
  list: {
    draw: ({ below }) => [below(9) / 4, below(9) - 4],
    sql: "DOUBLE[]",
    csv: (value) => `[${value.join(", ")}]`,
    json: JSON.stringify,
    arrow: new arrow.List(new arrow.Field("item", new arrow.Float64())),
    xlsx: (value) => textCell(`[${value.join(" ")}]`),
  },
  y: { draw: ({ below }) => below(1000) / 7, sql: "DOUBLE", arrow: new arrow.Float64() },
};
const NAMES = Object.keys(TYPES);

function randomRows(seed) {
  const random = dice(seed);
  const pools = NAMES.map((name) =>
    range(name === "y" ? 60 : 4).map(() => TYPES[name].draw(random)),
  );
  const isGap = (name) => name !== "y" && name !== "list" && random.below(12) === 0;
  return range(120).map(() =>
    NAMES.map((name, at) => (isGap(name) ? null : random.pick(pools[at]))),
  );
}

async function savedInEachFormat(rows) {
  const spelt = (format, gap, otherwise = String) =>
    rows.map((row) =>
      row.map((value, at) =>
        value === null ? gap : (TYPES[NAMES[at]][format] ?? otherwise)(value),
      ),
    );
  const texts = spelt("csv", "");
  const csv = scratch(
    "t.csv",
    [NAMES, ...texts].map((row) => row.map((text) => `"${text}"`).join()).join("\n"),
  );
  const parquet = scratch("t.parquet");
  const casts = NAMES.map((name) => `"${name}"::${TYPES[name].sql} AS "${name}"`);
  await Database.use(scratch("spill"), {}, (database) =>
    database.query(
      `COPY (SELECT ${casts} FROM read_csv(${literal(csv)}, all_varchar = true)) TO ${literal(parquet)}`,
    ),
  );
  const vectors = NAMES.map((name, at) => [
    name,
    arrow.vectorFromArray(
      rows.map((row) => row[at]),
      TYPES[name].arrow,
    ),
  ]);
  const sheet = [NAMES.map(textCell), ...spelt("xlsx", "<c/>", (value) => cell(value))]
    .map((row) => rowOf(...row))
    .join("");
  return [
    csv,
    parquet,
    scratch(
      "t.jsonl",
      spelt("json", "null")
        .map((row) => `{${row.map((text, at) => `"${NAMES[at]}":${text}`)}}`)
        .join("\n"),
    ),
    scratch("t.arrow", arrow.tableToIPC(new arrow.Table(Object.fromEntries(vectors)), "file")),
    scratch("t.xlsx", workbookOf({ Sheet: sheet }, { formats: [14, 22, 21] })),
  ];
}

for (const [seed, categorical] of [
  [1, []],
  [2, ["whole", "real", "single", "depth", "flag", "day", "moment", "time"]],
]) {
  test(`a model from any format predicts alike from every other, with ${categorical.length} columns as categories`, async () => {
    const paths = await savedInEachFormat(randomRows(seed));
    for (const path of paths) {
      const model = await assertReadAlike(path, paths, { missing: ["-999"], categorical });
      assert.deepEqual(model.inputs.map(({ name }) => name).sort(), NAMES.slice(0, -1).sort());
    }
  });
}

test("no locale, calendar or time zone of the process changes a value", async () => {
  const paths = await savedInEachFormat(randomRows(3));
  const query =
    'SELECT *, year(moment::TIMESTAMPTZ) AS year, moment::TIMESTAMPTZ::DATE AS "date" FROM data';
  const described = (path, env) =>
    spawnSync(process.execPath, [program, "describe", path, "--json", "--sql", query], {
      env: { ...process.env, ...env },
      encoding: "utf8",
    }).stdout;
  for (const path of [paths[0], paths[1], paths[4]]) {
    const usual = described(path, { TZ: "UTC", LC_ALL: "C" });
    assert.match(usual, /2023/);
    assert.equal(described(path, { TZ: "Pacific/Kiritimati", LC_ALL: "th_TH.UTF-8" }), usual);
  }
});

test("a number cell is not read again with the decimal comma of the texts beside it", async () => {
  const rows = [
    rowOf(textCell("kg"), textCell("n")),
    rowOf(cell(1.125), cell(1)),
    rowOf(textCell("2,5"), cell(2)),
  ];
  const { frame } = await readNoting(workbookOf({ Sheet: rows.join("") }));
  assert.deepEqual(valuesOf(frame, "kg"), [1.125, 2.5]);
  assert.deepEqual(
    valuesOf((await readNoting('{"kg":1.125}\n{"kg":"2,5"}')).frame, "kg"),
    [1.125, 2.5],
  );
});

test("NaN is a gap in a query too", async () => {
  const path = scratch("nan.parquet");
  await Database.use(scratch("spill"), {}, (database) =>
    database.query(`COPY (SELECT unnest([2, 'NaN'::DOUBLE, 20]) AS delay) TO ${literal(path)}`),
  );
  const query = "SELECT avg(delay) AS mean, count(*) FILTER (delay > 15) AS late FROM data";
  assert.deepEqual((await read(path, { sql: query })).toObjects(), [{ mean: 11, late: 1 }]);
  assert.deepEqual((await sql(query, { data: await read(path) })).toObjects(), [
    { mean: 11, late: 1 },
  ]);
});

test("long integers are identifiers only if many would lose digits", async () => {
  const kindOf = async (cells) =>
    (await readNoting(`x,y\n${cells.join(",1\n")},1`)).frame.column("x").kind;
  assert.equal(await kindOf(["1000000000000000001", "1000000000000000002"]), "category");
  assert.equal(await kindOf(["1700000000123456000", "1700000000123457000"]), "number");
  assert.equal(await kindOf(["1", "2", "3", "9223372036854775807"]), "number");
  const { frame } = await readNoting("id\n1000000000000000001\n", {
    sql: "SELECT id + 1 AS next FROM data",
  });
  assert.deepEqual(valuesOf(frame, "next"), ["1000000000000000002"]);
});

test("a percentage that has lost its sign is warned of, and a share is not", async () => {
  const lines = range(200).map((row) => `${10 * (1 + (row % 4))}%,${row}`);
  const { model } = await train(scratch("rates.csv", `rate,y\n${lines.join("\n")}`), {
    label: "y",
    effort: "quick",
  });
  const codesFor = async (content) =>
    (await readNoting(content, { model })).warnings.map(({ code }) => code);
  assert.deepEqual(
    [await codesFor("rate\n10\n"), await codesFor('{"rate":0.1}')],
    [["bare-percentages"], []],
  );
  const [expected] = await predictions(model, (await readNoting("rate\n0.3\n", { model })).frame);
  assert.equal((await scorer(model).predict({ rate: "30%" })).prediction, expected);
});

test("classes that look like dates or lists are known again in any spelling", async () => {
  for (const [classes, respelt] of [
    [
      ["2024-01-01", "2024-02-01"],
      ["2024-01-01T00:00:00.000", "2024-02-01 00:00"],
    ],
    [
      ["[0, 10]", "[10, 20]"],
      ["[0,10]", "[10,20]"],
    ],
  ]) {
    const fileOf = (labels) =>
      scratch(
        "t.csv",
        `x,y\n${range(80)
          .map((row) => `${row % 2},"${labels[row % 2]}"`)
          .join("\n")}`,
      );
    const { model } = await train(fileOf(classes), {
      label: "y",
      task: "classification",
      effort: "quick",
    });
    for (const labels of [classes, respelt])
      assert.equal(
        (await evaluate(model, await read(fileOf(labels), { model }))).metrics.accuracy,
        1,
      );
  }
});

test("long integers keep their digits beside a part that holds doubles", async () => {
  const folder = dirname(scratch("unused"));
  await Database.use(scratch("spill"), {}, async (database) => {
    for (const [name, ids] of [
      ["a", "[1152921504606846977, 1152921504606846978]"],
      ["b", "[NULL, 2::DOUBLE]"],
    ])
      await database.query(
        `COPY (SELECT unnest(${ids}) AS id) TO ${literal(join(folder, `${name}.parquet`))}`,
      );
  });
  assert.deepEqual(valuesOf(await read(folder), "id"), [
    "1152921504606846977",
    "1152921504606846978",
    null,
    "2",
  ]);
});
