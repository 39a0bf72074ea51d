import { readdir, readFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import zlib from "node:zlib";
import { codeOf, ModelFileError, messageOf } from "../../../core/errors.js";
import { columnName, list, record } from "../../../core/options.js";
import { quote, quotePath } from "../../../core/wording.js";
import type { RecordReader } from "../../../data/formats/parquet/records.js";
import { anyText, damaged, Fields, parseJson, unsupported } from "../fields.js";

export async function namesIn(folder: string): Promise<string[]> {
  const names = await readdir(folder).catch((error: unknown) =>
    codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR" ? [] : Promise.reject(error),
  );
  return names.sort();
}

async function partsIn(folder: string): Promise<string[]> {
  const names = (await namesIn(folder)).filter((name) => name.startsWith("part-"));
  return names.map((name) => join(folder, name));
}

/**
 * Parquet need not have checksums, but Hadoop leaves them beside a local file: "crc\0", the length
 * of a chunk, and then each chunk's CRC-32. Node computes those since 20.15.
 */
async function checkSums(path: string): Promise<void> {
  const sums = await readFile(join(dirname(path), `.${basename(path)}.crc`)).catch(() => undefined);
  const chunk = sums && sums.length >= 8 ? sums.readInt32BE(4) : 0;
  if (!sums || chunk <= 0 || !zlib.crc32) return;
  const file = await readFile(path);
  let sound = sums.length === 8 + 4 * Math.ceil(file.length / chunk);
  for (let at = 0; sound && at * chunk < file.length; at++)
    sound =
      zlib.crc32(file.subarray(at * chunk, (at + 1) * chunk)) === sums.readUInt32BE(8 + 4 * at);
  if (!sound) throw damaged(`${quotePath(path)} does not match the checksums beside it`);
}

/** A folder in which Spark saved one stage: JSON in `metadata`, and Parquet in `data`. */
export class SavedStage {
  /** Its class, without the package if that is Spark's. */
  readonly type: string;
  readonly major: number;
  /** Those that were set, over the defaults of the version that saved it. */
  readonly params: Fields;

  private constructor(
    readonly folder: string,
    readonly metadata: Fields,
    private readonly read: RecordReader,
  ) {
    const [name, version] = ["class", "sparkVersion"].map((key) => metadata.get(key, anyText));
    this.type = name!.replace(/^(org\.apache\.spark|pyspark)\.ml\.(\w+\.)?/, "");
    if (!/^(2\.4|[34]\.\d+)\b/.test(version!))
      throw unsupported(`Spark ${quote(version)}`, "2.4 to 4 are");
    this.major = Number.parseInt(version!, 10);
    this.params = new Fields(`the options of ${this.type}`, {
      ...metadata.get("defaultParamMap", record, {}),
      ...metadata.get("paramMap", record),
    });
  }

  static async open(folder: string, read: RecordReader): Promise<SavedStage> {
    const [path] = await partsIn(join(folder, "metadata"));
    if (!path) {
      throw new ModelFileError(
        `${quotePath(folder)} has no metadata/part-00000, as a folder saved by Spark ML has`,
      );
    }
    const place = quotePath(path);
    const metadata = new Fields(place, parseJson(place, await readFile(path, "utf8")));
    return new SavedStage(folder, metadata, read);
  }

  child(...names: string[]): Promise<SavedStage> {
    return SavedStage.open(join(this.folder, ...names), this.read);
  }

  async rows(table = "data"): Promise<Fields[]> {
    const folder = join(this.folder, table);
    const paths = await partsIn(folder);
    if (paths.length === 0) throw damaged(`${quotePath(folder)} has no Parquet file`);
    for (const path of paths) await checkSums(path);
    const rows = await this.read(paths.map((path) => resolve(path))).catch((error: unknown) => {
      throw damaged(`${quotePath(folder)} cannot be read (${quote(messageOf(error))})`);
    });
    if (rows.length === 0) throw damaged(`${quotePath(folder)} has no rows`);
    return rows.map((row) => new Fields(`the ${table} of ${this.type}`, row));
  }

  async row(): Promise<Fields> {
    return (await this.rows())[0]!;
  }

  column(name: string): string {
    return this.params.get(name, columnName);
  }

  /** Each input with its output, of a stage that takes one column or several. */
  get pairs(): { inputCol: string; outputCol: string }[] {
    if (!this.params.has("inputCols"))
      return [{ inputCol: this.column("inputCol"), outputCol: this.column("outputCol") }];
    const inputs = this.params.texts("inputCols");
    const outputs = this.params.get("outputCols", list(columnName));
    if (inputs.length !== outputs.length || inputs.length === 0)
      throw damaged(`${this.type} has not one output for each input`);
    return inputs.map((inputCol, at) => ({ inputCol, outputCol: outputs[at]! }));
  }

  get pair(): { inputCol: string; outputCol: string } {
    return this.pairs[0]!;
  }

  /** Some options that we name as Spark does. The stage's constructor checks them. */
  options(...names: string[]): Record<string, unknown> {
    return Object.fromEntries(names.map((name) => [name, this.params.raw(name)]));
  }
}
