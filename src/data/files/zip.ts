import { writeFile } from "node:fs/promises";
import { DataError } from "../../core/errors.js";
import type { RunOptions } from "../../core/running/run.js";
import { listOf } from "../../core/wording.js";
import { OfficePackage } from "../formats/workbook/office-package.js";
import { withZip, type ZipEntry } from "./zip-archive.js";

const SAVE_SHEET = "save it as .xlsx or CSV";

/** What systems add to an archive. */
const LITTER = /(^|\/)(__MACOSX\/|\.[^./]|(thumbs\.db|desktop\.ini)$)/i;
/** The whole name must fit, as license_plates.txt and authors.csv are data. */
const NOTES =
  /(^|\/)(read[-_ ]?me([-_ .][^/.]*)?|licen[cs]e(-[^/.]*)?|copying|copyright|notice|changelog|citation)(\.txt)?$/i;
const DOCUMENTS = /\.(md|rst|pdf|html?|rtf|docx?|cff|bib|names)$/i;

async function openingOf(entry: ZipEntry): Promise<string> {
  for await (const chunk of entry.bytes({})) return chunk.toString("latin1", 0, 100);
  return "";
}

/** A format that is a zip archive and cannot be read, with its remedy. */
async function unreadFormat(entries: readonly ZipEntry[]): Promise<string | undefined> {
  const label = entries.find(({ name }) => name === "mimetype");
  const mediaType = label ? await openingOf(label) : "";
  if (mediaType.includes("opendocument.spreadsheet")) return `an .ods spreadsheet; ${SAVE_SHEET}`;
  if (mediaType.includes("opendocument"))
    return "an OpenDocument file that is no spreadsheet; save its table as CSV";
  if (entries.some(({ name }) => /(^|\/)Index\/Document\.iwa$|\.numbers\/Index\.zip$/.test(name)))
    return "a .numbers spreadsheet, or another iWork file; export it as .xlsx or CSV";
  if (entries.length > 0 && entries.every(({ name }) => name.endsWith(".npy")))
    return "an .npz archive of NumPy arrays; save the table as Parquet or CSV";
  return undefined;
}

/** Tells a workbook from an archive of files by its parts, and refuses other zipped formats. */
export async function zipContent(path: string): Promise<"workbook" | "archive"> {
  return withZip(path, async (entries) => {
    const parts = new OfficePackage(entries, {});
    const main = await parts.mainPart();
    if (main === undefined) {
      const format = await unreadFormat(entries);
      if (format) throw new DataError(`it is ${format}`);
      return "archive";
    }
    if (main.endsWith(".bin")) throw new DataError(`it is an .xlsb workbook; ${SAVE_SHEET}`);
    const root = await parts.rootElement(main);
    if (root === "workbook") return "workbook";
    const format = root === "document" ? "a .docx document" : "an Office file that is no workbook";
    throw new DataError(`it is ${format}; save its table as .xlsx or CSV`);
  });
}

/** Unpacks the archive's one data file to `target`, and returns its name. */
export async function unzipTable(path: string, target: string, run: RunOptions): Promise<string> {
  return withZip(path, async (entries) => {
    const files = entries.filter(({ name }) => !LITTER.test(name));
    const tables = files.filter(({ name }) => !NOTES.test(name) && !DOCUMENTS.test(name));
    const names = (list: readonly ZipEntry[]) => listOf(list.map(({ name }) => name));
    const [table] = tables;
    if (!table)
      throw new DataError(
        `it is a zip archive with ${files.length > 0 ? `only ${names(files)}` : "no files"}; give a file that holds a table`,
      );
    if (tables.length > 1)
      throw new DataError(
        `it is a zip archive of several files (${names(tables)}); unpack it, and give one file or the folder`,
      );
    await writeFile(target, table.bytes(run));
    return table.name;
  });
}
