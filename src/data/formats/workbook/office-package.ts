import { posix } from "node:path";
import { unescape as decodePercents } from "node:querystring";
import type { RunOptions } from "../../../core/running/run.js";
import { quote } from "../../../core/wording.js";
import { damagedZip, type ZipEntry } from "../../files/zip-archive.js";
import { parseInSteps, type XmlListener } from "./xml.js";

/** A part may be stored as numbered pieces in a folder of its name. */
const PIECE = /\/\[(\d+)\](?:\.last)?\.piece$/;

export interface Relationship {
  readonly id: string | undefined;
  /** The last word of its type, in lower case. Strict files differ only in what comes before it. */
  readonly kind: string;
  readonly part: string;
}

/** Part names are URLs that match in any case. */
function partName(reference: string, folder = "/"): string {
  return posix.resolve(folder, decodePercents(reference).replaceAll("\\", "/").toLowerCase());
}

/** The parts of an Office file, which name each other through relationships. */
export class OfficePackage {
  readonly #pieces = new Map<string, Map<number, ZipEntry>>();
  readonly #run: RunOptions;

  constructor(entries: readonly ZipEntry[], run: RunOptions) {
    this.#run = run;
    for (const entry of entries) {
      const name = partName(entry.name);
      const part = name.replace(PIECE, "");
      const pieces = this.#pieces.get(part) ?? new Map<number, ZipEntry>();
      this.#pieces.set(part, pieces.set(Number(PIECE.exec(name)?.[1] ?? 0), entry));
    }
  }

  has(part: string): boolean {
    return this.#pieces.has(part);
  }

  async *#bytes(part: string): AsyncGenerator<Buffer> {
    const pieces = this.#pieces.get(part);
    if (!pieces) throw damagedZip(`${quote(part)} is missing`);
    for (const [, entry] of [...pieces].sort(([first], [second]) => first - second))
      yield* entry.bytes(this.#run);
  }

  steps(part: string, listener: XmlListener): AsyncGenerator<void> {
    return parseInSteps(part, this.#bytes(part), listener);
  }

  async parse(part: string, listener: XmlListener, isDone = () => false): Promise<void> {
    for await (const _ of this.steps(part, listener)) if (isDone()) return;
  }

  async rootElement(part: string): Promise<string | undefined> {
    let root: string | undefined;
    const open = (name: string) => {
      root ??= name;
    };
    await this.parse(part, { open }, () => root !== undefined);
    return root;
  }

  /** What a part refers to, or with "/" what the package does. */
  async relationships(source: string): Promise<Relationship[]> {
    const { dir: folder, base } = posix.parse(source);
    const list = posix.join(folder, "_rels", `${base}.rels`);
    const found: Relationship[] = [];
    if (!this.has(list)) return found;
    await this.parse(list, {
      open(name, { Id: id, Type: type = "", Target: target, TargetMode: mode }) {
        if (name !== "Relationship" || !target || mode === "External") return;
        found.push({
          id,
          kind: posix.basename(type).toLowerCase(),
          part: partName(target, folder),
        });
      },
    });
    return found;
  }

  /** The document itself, unless this is no Office file. */
  async mainPart(): Promise<string | undefined> {
    const stated = (await this.relationships("/")).find(({ kind }) => kind === "officedocument");
    return stated?.part ?? ["/xl/workbook.xml", "/xl/workbook.bin"].find((part) => this.has(part));
  }
}
