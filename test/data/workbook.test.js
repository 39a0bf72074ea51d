import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import zlib from "node:zlib";
import { continueChecksum } from "#internal/data/files/checksum.js";
import { sheetAsCsv } from "#internal/data/formats/workbook/sheet-as-csv.js";
import { range, scratch } from "../support/index.js";
import { readNoting } from "../support/reading.js";
import {
  relationships,
  rowOf,
  textCell,
  valueCell,
  workbookOf,
  workbookParts,
  zipOf,
} from "../support/workbooks.js";

// A date that went through local time would show here.
process.env.TZ = "Pacific/Chatham";

const tableOf = (amount) =>
  rowOf(textCell("name"), textCell("amount")) + rowOf(textCell("é"), valueCell(amount));
const OBJECTS = [{ name: "é", amount: 2.5 }];
const CSV = "name,amount\né,2.5\n";
const objectsOf = async (content, options) =>
  (await readNoting(content, options)).frame.toObjects();
const mapParts = (parts, change) =>
  Object.fromEntries(Object.entries(parts).flatMap(([name, text]) => change(name, text)));

/** The sheet as the parser gets it. `read` would hide a cell's type behind that of its column. */
async function csvOf(rows, options, run = {}) {
  const target = scratch("sheet.csv");
  await sheetAsCsv(scratch("book", workbookOf({ rows }, options)), target, { warn() {} }, run);
  return readFileSync(target, "utf8");
}

async function assertFields(cases, options) {
  const csv = await csvOf(cases.map(([cell]) => rowOf(cell, valueCell(0))).join(""), options);
  assert.deepEqual(
    csv.split(",0\n").slice(0, -1),
    cases.map(([, field]) => field),
  );
}

function assertFormats(cases, properties) {
  return assertFields(
    cases.map(([, serial, field], at) => [valueCell(serial, `s="${at + 1}"`), field]),
    { formats: cases.map(([format]) => format), properties },
  );
}

test("a workbook is read however its package is laid out", async () => {
  const rows =
    rowOf(textCell("name"), textCell("amount")) + rowOf(valueCell(0, 't="s"'), valueCell(2.5));
  const parts = workbookParts({ Data: rows }, { strings: ["<t>é</t>"] });
  const retyped = (change) => mapParts(parts, (name, text) => [[name, change(text)]]);
  const layouts = {
    prefixes: retyped((text) =>
      text
        .replace(/<(\/?)/g, "<$1x:")
        .replace("xmlns=", "xmlns:x=")
        .replace(/\br:id|xmlns:r/g, (found) => found.replace("r", "link")),
    ),
    strict: retyped((text) =>
      text.replace(
        /schemas.openxmlformats.org\/(spreadsheetml|officeDocument)\/2006/g,
        "purl.oclc.org/ooxml/$1",
      ),
    ),
    indented: retyped((text) => text.replaceAll("><", ">\n  <")),
    mark: retyped((text) => `\ufeff<?xml version="1.0"?>${text}`),
    littleEndian: retyped((text) => Buffer.from(`\ufeff${text}`, "utf16le")),
    bigEndian: retyped((text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16()),
    backslashes: mapParts(parts, (name, text) => [[name.replaceAll("/", "\\"), text]]),
    capitals: mapParts(parts, (name, text) => [[`/${name.toUpperCase()}`, text]]),
    pieces: mapParts(parts, (name, text) => [
      [`${name}/[1].last.piece`, text.slice(50)],
      [`${name}/[0].piece`, text.slice(0, 50)],
    ]),
    alternatives: retyped((text) =>
      text.replace(
        /<si>.*<\/si>/,
        "<mc:AlternateContent><mc:Choice><si/></mc:Choice><mc:Fallback>$&</mc:Fallback></mc:AlternateContent>",
      ),
    ),
    names: {
      "_rels/.rels": relationships(["officeDocument", "/a/book.xml"]),
      "a/book.xml": parts["xl/workbook.xml"],
      "a/_rels/book.xml.rels": relationships(
        ["worksheet", "..\\b\\My%20data.xml"],
        ["sharedStrings", "/words"],
        ["styles", "absent.xml"],
      ),
      "b/my data.xml": parts["xl/sheet0.xml"],
      words: parts["xl/texts.xml"],
    },
  };
  for (const [name, layout] of Object.entries(layouts))
    assert.deepEqual(await objectsOf(zipOf(layout, { method: 8 })), OBJECTS, name);
});

test("the first visible sheet with values is chosen, and charts and macros are passed over", async () => {
  const book = workbookOf({
    Chart: { kind: "chartsheet" },
    Dialog: { kind: "dialogsheet" },
    Macro: { kind: "xlMacrosheet", rows: tableOf(0) },
    Styled: rowOf('<c s="1"/>'),
    Lists: { rows: tableOf(1), state: "hidden" },
    Data: tableOf(2.5),
  });
  const { frame, warnings } = await readNoting(book);
  assert.deepEqual(frame.toObjects(), OBJECTS);
  assert.equal(warnings[0].code, "chosen-sheet");
  assert.match(warnings[0].message, /^the sheet "Data" was read, and not "Lists"\. To choose/);
  assert.equal((await objectsOf(book, { sheet: "Lists" }))[0].amount, 1);
  await assert.rejects(objectsOf(book, { sheet: "Date" }), /did you mean "Data"/);
  await assert.rejects(objectsOf(book, { sheet: "Chart" }), /is a chart.*"Lists", "Data"/);
  await assert.rejects(objectsOf(workbookOf({ Chart: { kind: "chartsheet" } })), /no sheet of/);
  const hidden = workbookOf({ Blank: "", Data: { rows: tableOf(2.5), state: "veryHidden" } });
  assert.deepEqual(await objectsOf(hidden), OBJECTS);
});

test("text is always in quotes, and other values never are", async () => {
  const rich =
    '<r><rPr><b/></rPr><t>東</t></r><r><t>京</t></r><rPh sb="0" eb="2"><t>トウ</t></rPh>';
  await assertFields(
    [
      [valueCell(1, 't="s"'), '"東京"'],
      [`<c t="inlineStr"><is>${rich}</is></c>`, '"東京"'],
      [valueCell(0, 't="s"'), ""],
      [textCell("007"), '"007"'],
      [textCell('a "b" &amp; <![CDATA[<c>]]>'), '"a ""b"" & <c>"'],
      [textCell("a_x000D_\nb _x005F_x000D_ _x0000_"), '"a\r\nb _x000D_ \ufffd"'],
      ['<c t="str"><f>A1</f><v>1.234</v></c>', '"1.234"'],
      [valueCell("1.234"), "1.234"],
      [valueCell("0.10000000000000001"), "0.1"],
      [valueCell(" 1.5E+3 "), "1500"],
      [valueCell("-9007199254740993"), "-9007199254740993"],
      [valueCell("-INF"), "-Infinity"],
      [valueCell("0x10"), '"0x10"'],
      [valueCell(5, 's="9"'), "5"],
      [valueCell(1, 't="b"'), "true"],
      [valueCell("false", 't="b"'), "false"],
      [valueCell("#DIV/0!", 't="e"'), "#N/A"],
      ['<c t="s"/>', ""],
    ],
    { strings: ["", rich] },
  );
});

test("a formula without a result is missing, with a warning", async () => {
  const rows = [
    rowOf(textCell("b"), "<c><f>1+1</f><v/></c>"),
    rowOf(textCell("c"), '<c t="str"><f>""</f><v/></c>'),
    rowOf(textCell("d"), "<c><f>1+1</f><v>2</v></c>"),
  ];
  const { frame, warnings } = await readNoting(workbookOf({ Data: tableOf(1) + rows.join("") }));
  assert.deepEqual(
    frame.toObjects().map(({ amount }) => amount),
    [1, null, null, 2],
  );
  assert.match(warnings[0].message, /1 formula with no saved result/);
});

test("a format tells dates, times and durations from numbers", async () => {
  const dates = [14, 22, 31, 55, 57, 81, "mmm", "YYYY\\-MM", "[$-411]ggge", "[Red]d/m;@", "h:mm"];
  const numbers = [
    ...[0, 4, 11, 49, "General", 'General" days"', "G/標準", "0.00E+00", "0.0 m", "#\\d", "_d*s0"],
    ...['"day; "0', "[Red]0;[Magenta]0", "[$USD-409] #,##0", '"yes"', "0;yyyy"],
  ];
  await assertFormats([
    ...dates.map((format) => [format, 45382, "2024-03-31"]),
    ...numbers.map((format) => [format, 45382, "45382"]),
    [22, 45382.4374999999, "2024-03-31T10:30:00.000Z"],
    [22, 45382.9999999999, "2024-04-01"],
    ["yyyy-mm-dd hh:mm:ss.000", 45382.4375014236, "2024-03-31T10:30:00.123Z"],
    [20, 0.4375, "10:30:00"],
    [32, 0, "00:00:00"],
    ["[$-409]h:mm AM/PM", 0.75, "18:00:00"],
    ["mm:ss.0", 1.5 / 86400, "00:00:01.500"],
    [46, 5.5, "132:00:00"],
    ["[mm]:ss", -1.25, "-30:00:00"],
    [14, 1e9, "1000000000"],
  ]);
});

test("days count from 1900 with its false leap day, or from 1904", async () => {
  await assertFormats([
    [14, -1, "1899-12-29"],
    [14, 1, "1900-01-01"],
    [14, 59, "1900-02-28"],
    [14, 60, "1900-02-28"],
    [14, 61, "1900-03-01"],
  ]);
  const cases = [
    [14, 0, "1904-01-01"],
    [14, 43920, "2024-03-31"],
    [46, 1, "24:00:00"],
  ];
  for (const value of ["1", "true"]) await assertFormats(cases, `date1904="${value}"`);
});

test("ISO dates are in UTC unless they name a zone", async () => {
  const cases = [
    ["2024-03-31", "2024-03-31"],
    ["2024-03-31T00:00:00", "2024-03-31"],
    ["2024-03-31T10:29:59.99999979", "2024-03-31T10:30:00.000Z"],
    ["2024-03-31T10:30:00.123+02:00", "2024-03-31T08:30:00.123Z"],
    ["10:30:00", "10:30:00"],
    ["P1DT6H0.5S", "30:00:00.500"],
    ["1899-12-30T10:30:00", "10:30:00", 1],
    ["1900-01-01T06:00:00", "30:00:00", 2],
    ["soon", '"soon"'],
  ];
  await assertFields(
    cases.map(([text, field, style = 0]) => [valueCell(text, `t="d" s="${style}"`), field]),
    { formats: [21, 46] },
  );
});

test("lines run from A1 to the last value, and are equally long", async () => {
  const at = (reference, value) => valueCell(value, `r="${reference}"`);
  const formatted = '<row r="1048576"><c r="XFD1048576" s="1"/></row>';
  const rows = `<row r="2">${at("B2", 1)}${valueCell(2)}<c s="1"/></row><row/>${rowOf(valueCell(3))}`;
  assert.equal(await csvOf(rows + formatted), ",,\n,1,2\n,,\n3,,\n");
  assert.equal(await csvOf(rowOf(at("B2", 1), at("A2", 2)) + rowOf(at("A1", 3))), "3,\n2,1\n");
  await assert.rejects(csvOf(rowOf(at("XFD1048576", 1))), /row 1,048,576.*delete those/);

  // The first lines have been written by the time that these cells come.
  const long = range(12_000).map((row) => rowOf(valueCell(row)));
  const lines = range(12_000).map((row) => `${row},\n`);
  assert.equal(await csvOf(long.join("") + rowOf("<c/>", valueCell(7))), `${lines.join("")},7\n`);
  assert.equal(await csvOf(long.join("") + rowOf(at("B1", 7))), `0,7\n${lines.slice(1).join("")}`);
});

test("a signal stops the reading of a sheet", async () => {
  const signal = AbortSignal.abort(new Error("enough"));
  await assert.rejects(csvOf(tableOf(1), {}, { signal }), { message: "enough" });
});

test("an archive's one data file is read", async () => {
  const files = {
    "set/": "",
    "set/README.txt": "About",
    "set/LICENSE": "Free",
    "set/.DS_Store": "x",
    "__MACOSX/set/plates.csv": "x",
    "./set/license_plates.txt": CSV,
  };
  for (const options of [{}, { method: 8, flags: 8 }, { method: 8, flags: 8, zip64: true }])
    assert.deepEqual(await objectsOf(zipOf(files, options)), OBJECTS);
  assert.deepEqual(await objectsOf(Buffer.concat([zipOf(files), Buffer.from("\r\n")])), OBJECTS);
});

test("a zip file that cannot be read is named, with a remedy", async () => {
  const parts = workbookParts({ Data: tableOf(2.5) });
  const altered = (zip) => Buffer.from(zip.toString("latin1").replace("2.5", "3.5"), "latin1");
  const office = (name, content) =>
    zipOf({ "_rels/.rels": relationships(["officeDocument", name]), [name]: content });
  const cases = [
    [zipOf({ "a.csv": CSV, "é.csv": CSV }), /"a.csv", "é.csv"\); unpack it/],
    [zipOf({ "README.md": "About" }), /only "README.md"/],
    [zipOf({ "a.csv": CSV }, { flags: 1 }), /password; unpack it/],
    [zipOf({ "a.csv": CSV }, { method: 12 }), /bzip2; unpack it/],
    [zipOf({ mimetype: "application/vnd.oasis.opendocument.spreadsheet" }), /\.ods.*save it/],
    [zipOf({ "Index/Document.iwa": "x" }), /\.numbers.*export it/],
    [zipOf({ "x.npy": "x" }), /\.npz.*save/],
    [office("xl/workbook.bin", "x"), /\.xlsb.*save it/],
    [office("word/document.xml", "<w:document/>"), /\.docx.*save/],
    [zipOf(parts).subarray(0, -30), /workbook.*cut off or damaged/],
    [altered(zipOf(parts)), /wrong checksum/],
    [altered(zipOf({ "a.csv": CSV })), /wrong checksum/],
    [zipOf({ "a.csv": CSV }, { method: 8, sizeError: 1 }), /wrong size/],
    [zipOf({ "a.csv": CSV }, { method: 8, sizeError: -1 }), /wrong size/],
    [zipOf({ "a.csv": CSV }, { method: 8 }).fill(0xff, 35, 40), /cut off or damaged/],
    [zipOf({ ...parts, "xl/sheet0.xml": undefined }), /sheet0.xml" is missing/],
    [zipOf({ ...parts, "xl/sheet0.xml": "<worksheet>" }), /not well-formed/],
    [workbookOf({ Data: rowOf(valueCell(3, 't="s"')) }), /text that is missing/],
  ];
  for (const [content, message] of cases)
    await assert.rejects(objectsOf(content), { name: "DataError", message });
});

test("the checksum is right where Node has none of its own", (context) => {
  const own = Object.getOwnPropertyDescriptor(zlib, "crc32");
  context.after(() => own && Object.defineProperty(zlib, "crc32", own));
  delete zlib.crc32;
  const begun = continueChecksum(Buffer.from("1234"), 0);
  assert.equal(continueChecksum(Buffer.from("56789"), begun), 0xcbf43926);
});
