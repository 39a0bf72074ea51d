import { deflateRawSync, gzipSync } from "node:zlib";

/** Little-endian integers, each given as its size in bytes and its value. */
function integers(...pairs) {
  return Buffer.concat(
    pairs.map(([size, value]) => {
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64LE(BigInt(value));
      return bytes.subarray(0, size);
    }),
  );
}

/** Gzip ends with the same checksum, and every Node 20 has it. */
function checksumOf(content) {
  const packed = gzipSync(content);
  return packed.readUInt32LE(packed.length - 8);
}

/** A zip archive of the files that are not undefined. `sizeError` is added to each stated size. */
export function zipOf(files, { method = 0, flags = 0, zip64 = false, sizeError = 0 } = {}) {
  const hasDescriptor = flags & 8;
  const [bodies, records] = [[], []];
  let offset = 0;
  for (const [path, text] of Object.entries(files)) {
    if (text === undefined) continue;
    const [name, content] = [Buffer.from(path), Buffer.from(text)];
    const packed = method === 8 ? deflateRawSync(content) : content;
    const sizes = [packed.length, content.length + sizeError];
    const checksum = checksumOf(content);
    const facts = integers([4, checksum], ...sizes.map((size) => [4, zip64 ? 0xffffffff : size]));
    const extra = zip64 ? integers([2, 1], [2, 16], [8, sizes[1]], [8, sizes[0]]) : integers();
    const opening = integers([2, 45], [2, flags], [2, method], [4, 0]);
    const lengths = integers([2, name.length], [2, extra.length]);
    const descriptor = hasDescriptor
      ? integers([4, 0x08074b50], [4, checksum], ...sizes.map((size) => [zip64 ? 8 : 4, size]))
      : integers();
    const header = [opening, hasDescriptor ? Buffer.alloc(12) : facts, lengths];
    const place = integers([6, 0], [4, 0], [4, offset]);
    bodies.push(
      Buffer.concat([integers([4, 0x04034b50]), ...header, name, extra, packed, descriptor]),
    );
    records.push(integers([4, 0x02014b50], [2, 45]), opening, facts, lengths, place, name, extra);
    offset += bodies.at(-1).length;
  }
  const list = Buffer.concat(records);
  const count = bodies.length;
  const longEnd = [
    integers([4, 0x06064b50], [8, 44], [2, 45], [2, 45], [8, 0]),
    integers([8, count], [8, count], [8, list.length], [8, offset]),
    integers([4, 0x07064b50], [4, 0], [8, offset + list.length], [4, 1]),
  ];
  const start = [4, zip64 ? 0xffffffff : offset];
  const end = integers([8, 0x06054b50], [2, count], [2, count], [4, list.length], start, [2, 0]);
  return Buffer.concat([...bodies, list, ...(zip64 ? longEnd : []), end]);
}

const MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
const LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/** A list of relationships, each given as its kind and target. */
export function relationships(...links) {
  const items = links.map(
    ([kind, target], at) =>
      `<Relationship Id="id${at}" Type="${LINKS}/${kind}" Target="${target}"/>`,
  );
  return `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">${items.join("")}</Relationships>`;
}

export const textCell = (text) => `<c t="inlineStr"><is><t>${text}</t></is></c>`;

export function valueCell(value, attributes = "") {
  return `<c ${attributes}><v>${value}</v></c>`;
}

export const rowOf = (...cells) => `<row>${cells.join("")}</row>`;

/**
 * The parts of a workbook. A sheet is its rows as XML, or `{ rows, kind, state }`. Style `n` has the
 * format `formats[n - 1]`, which is a code or the number of a built-in one.
 */
export function workbookParts(sheets, { strings, formats, properties = "" } = {}) {
  const root = (name, body) => `<${name} xmlns="${MAIN}" xmlns:r="${LINKS}">${body}</${name}>`;
  const parts = { "_rels/.rels": relationships(["officeDocument", "xl/workbook.xml"]) };
  const links = [];
  const add = (kind, name, content) => {
    links.push([kind, name]);
    parts[`xl/${name}`] = content;
  };
  const listed = Object.entries(sheets).map(([name, sheet], at) => {
    const { rows = "", kind = "worksheet", state = "visible" } = sheet.at ? { rows: sheet } : sheet;
    const body = `<dimension ref="A1:XFD1048576"/><sheetData>${rows}</sheetData>`;
    add(kind, `sheet${at}.xml`, root(kind, body));
    return `<sheet name="${name}" sheetId="${at + 1}" state="${state}" r:id="id${at}"/>`;
  });
  if (strings) {
    const items = strings.map((item) => `<si>${item}</si>`);
    add("sharedStrings", "texts.xml", root("sst", items.join("")));
  }
  if (formats) {
    const idOf = (format, at) => (typeof format === "number" ? format : 164 + at);
    const codes = formats.map((format, at) =>
      typeof format === "number"
        ? ""
        : `<numFmt numFmtId="${164 + at}" formatCode="${format.replaceAll('"', "&quot;")}"/>`,
    );
    const styles = formats.map((format, at) => `<xf numFmtId="${idOf(format, at)}"/>`);
    const body = `<numFmts>${codes.join("")}</numFmts>
      <cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf/>${styles.join("")}</cellXfs>
      <dxfs><dxf><numFmt numFmtId="164" formatCode="[h]"/></dxf></dxfs>`;
    add("styles", "looks.xml", root("styleSheet", body));
  }
  parts["xl/_rels/workbook.xml.rels"] = relationships(...links);
  parts["xl/workbook.xml"] = root(
    "workbook",
    `<workbookPr ${properties}/><sheets>${listed.join("")}</sheets><extLst><ext><workbookPr/></ext></extLst>`,
  );
  return parts;
}

export const workbookOf = (sheets, options) => zipOf(workbookParts(sheets, options));
