import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { after, test } from "node:test";
import { load, read, train } from "firesteel";
import { readGraph } from "firesteel/graph";
import { withoutPasswords } from "#internal/core/passwords.js";
import { quote } from "#internal/core/wording.js";
import { addressOf } from "#internal/data/formats/postgres/address.js";
import { firesteel, scratch } from "../support/index.js";
import { assertNoSecret, firesteelWithout } from "../support/secrets.js";

async function listening(onConnection) {
  const server = createServer(onConnection).listen(0, "127.0.0.1").unref();
  await once(server, "listening");
  after(() => server.close());
  return `127.0.0.1:${server.address().port}`;
}

const place = await listening((socket) => socket.destroy());
const PASSWORDS = [
  "s3cret",
  "s3cret%40s3cret",
  ...[..."@/#?:&% *\"'\n"].map((mark) => `s3cret${mark}s3cret`),
  "12/s3cret@s3cret#s3cret?s3cret",
  "s3cret://s3cret",
  "s3cret".repeat(30),
];
const urlsWith = (password) => [
  `postgres://ann:${password}@${place}/shop`,
  `POSTGRESQL://ann@corp:${password}@${place}`,
  `postgres://${place}/shop?password=${password}`,
  `postgres://ann:${password}@${place}/shop?sslmode=require&sslpassword=${password}`,
  `postgres://ann:${password}@[broken/shop`,
  `postgres:/ann:${password}@${place}/shop`,
  `mysql://ann:${password}@${place}/shop`,
  `postgresql+psycopg2://ann:${password}@${place}/shop`,
  `jdbc:postgresql://${place}/shop?user=ann&password=${password}`,
  `host=127.0.0.1 password=${password} dbname=shop`,
];
const failureOf = (promise) => promise.then(assert.fail, (error) => error);

test("a password is masked, and the rest of a path is kept", () => {
  for (const [given, shown = given] of [
    ["postgres://ann:a@b/c@host:5432/shop", "postgres://ann:***@host:5432/shop"],
    ["postgres://host/shop?user=ann&password=a&b", "postgres://host/shop?user=ann&password=***"],
    ["postgres://ann:forgot/shop", "postgres://ann:***"],
    ["ann:word@host/shop", "ann:***@host/shop"],
    ["postgres://ann@host:5432/shop?sslmode=require"],
    ["postgres://[::1]:5432/shop"],
    ["C:\\Users\\ann@corp\\rows.csv"],
    ["C:/Users/ann@corp/rows.csv"],
    ["logins/has_password=yes/12:30@home.csv"],
  ])
    assert.equal(withoutPasswords(given), shown);
  for (const url of PASSWORDS.flatMap(urlsWith)) assertNoSecret(quote(url));
});

test("a password with raw marks is taken whole", () => {
  for (const given of PASSWORDS) {
    const { password, host, dbname } = addressOf(`postgres://ann:${given}@host/shop?user=a@b`);
    assert.deepEqual([password, host, dbname], [given.replace("%40", "@"), "host", "shop"]);
  }
});

test("no error holds a password, in any property or cause", async () => {
  for (const url of PASSWORDS.flatMap(urlsWith))
    for (const attempt of [
      () => read(url, { sql: "SELECT 1" }),
      () => read(url),
      () => read(`${url}\0`),
      () => read("rows.csv", { format: url }),
      () => train(url, { label: "y", sql: "SELECT 1", test: url }),
      () => load(url),
      () => readGraph(url),
    ])
      assertNoSecret(await failureOf(attempt()));
});

test("no command repeats a password", () => {
  const url = `mysql://ann:s3cret@s3cret@${place}/shop`;
  for (const args of [
    [url],
    ["describe", url],
    ["describe", "rows.csv", `--url=${url}`],
    ["describe", "rows.csv", "--password=s3cret"],
    ["describe", "rows.csv", "--threads", url],
    ["predict", url, "rows.csv"],
    [
      "train",
      scratch("rows.csv", "x,y\n1,a\n2,b\n"),
      "--label=y",
      "--test",
      url,
      "--out",
      scratch("out"),
    ],
  ]) {
    const { status, stdout, stderr } = firesteel(...args);
    assert.equal(status, 2, stderr);
    assertNoSecret(stdout + stderr);
  }
});

test("what cannot be read says what can", async () => {
  const url = `postgres://${place}/shop`;
  await assert.rejects(read(`mysql://${place}/shop`), /postgres:\/\/ or postgresql:\/\//);
  await assert.rejects(read(url), { option: "sql" });
  await assert.rejects(read(`${url}?sslmode=on`, { sql: "SELECT 1" }), /"verify-full"/);
  const { status, stderr } = firesteelWithout("pg", "describe", url, "--sql", "SELECT 1");
  assert.deepEqual([status, stderr.endsWith("not installed; run npm install pg\n")], [1, true]);
});

test("a silent server is given up, at a timeout or a signal", async () => {
  const url = `postgres://${await listening((socket) => socket.resume())}/shop`;
  const sql = "SELECT 1";
  await assert.rejects(read(`${url}?connect_timeout=1`, { sql }), /did not answer in time/);
  const signal = AbortSignal.timeout(100);
  await assert.rejects(read(url, { sql, signal }), { name: "TimeoutError" });
});
