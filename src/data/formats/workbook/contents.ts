import { posix } from "node:path";
import { damagedZip } from "../../files/zip-archive.js";
import type { OfficePackage } from "./office-package.js";
import { unescapeText } from "./rich-text.js";
import { isTrue } from "./xml.js";

export interface Sheet {
  readonly name: string;
  /** Absent for a chart, dialog or macro sheet. */
  readonly part: string | undefined;
  readonly isVisible: boolean;
}

export interface Contents {
  readonly sheets: readonly Sheet[];
  readonly countsFrom1904: boolean;
  readonly stylesPart: string | undefined;
  readonly stringsPart: string | undefined;
}

/** What the workbook has, and in which parts. */
export async function readContents(parts: OfficePackage): Promise<Contents> {
  const main = await parts.mainPart();
  if (main === undefined) throw damagedZip("it has no list of sheets");
  const relationships = await parts.relationships(main);
  const byId = new Map(relationships.map((relationship) => [relationship.id, relationship]));
  const sheets: Sheet[] = [];
  let countsFrom1904 = false;
  await parts.parse(main, {
    open(element, attributes) {
      if (element === "workbookPr") countsFrom1904 = isTrue(attributes.date1904);
      if (element !== "sheet") return;
      const { name = "", state = "visible" } = attributes;
      const id = Object.entries(attributes).find(([key]) => /(^|:)id$/.test(key))?.[1];
      const target = byId.get(id);
      // The modules of old macro workbooks are listed as sheets with an empty id.
      if (id && !target) throw damagedZip("a sheet has no part");
      const part = target?.kind === "worksheet" ? target.part : undefined;
      sheets.push({ name: unescapeText(name), part, isVisible: state === "visible" });
    },
  });
  // Some writers list a part that they leave out, and others write one that they do not list.
  const optionalPart = (wanted: string) =>
    [
      relationships.find(({ kind }) => kind === wanted)?.part,
      posix.join(posix.dirname(main), `${wanted}.xml`),
    ].find((part) => part !== undefined && parts.has(part));
  return {
    sheets,
    countsFrom1904,
    stylesPart: optionalPart("styles"),
    stringsPart: optionalPart("sharedstrings"),
  };
}
