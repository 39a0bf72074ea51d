// Parquet has no durations. Arrow's writers store plain integers, and put the unit in a copy of
// their own schema. These few fields are read by hand, as loading apache-arrow would slow every read.

import { TICKS_A_SECOND, TypeId } from "../../arrow/arrow-values.js";

export const ARROW_SCHEMA_KEY = "ARROW:schema";

/** The places of members in the FlatBuffers tables of Arrow's format. */
const MEMBERS = { header: 2, fields: 1, name: 0, typeId: 2, type: 3, unit: 0 };
const DEFAULT_UNIT = 1;

function durationsIn(bytes: Buffer): Map<string, number> {
  const follow = (at: number) => at + bytes.readUInt32LE(at);
  /** Where a table keeps a member, or NaN if it has the default. */
  const placeOf = (table: number, member: number) => {
    const layout = table - bytes.readInt32LE(table);
    const entry = 4 + 2 * member;
    const offset = entry < bytes.readUInt16LE(layout) ? bytes.readUInt16LE(layout + entry) : 0;
    return offset ? table + offset : Number.NaN;
  };
  const message = follow(bytes.readInt32LE(0) === -1 ? 8 : 4);
  const fields = follow(placeOf(follow(placeOf(message, MEMBERS.header)), MEMBERS.fields));
  const rates = new Map<string, number>();
  for (let index = 0; index < bytes.readUInt32LE(fields); index++) {
    const field = follow(fields + 4 + 4 * index);
    if (bytes[placeOf(field, MEMBERS.typeId)] !== TypeId.duration) continue;
    const name = follow(placeOf(field, MEMBERS.name));
    const unit = bytes[placeOf(follow(placeOf(field, MEMBERS.type)), MEMBERS.unit)] ?? DEFAULT_UNIT;
    const text = bytes.toString("utf8", name + 4, name + 4 + bytes.readUInt32LE(name));
    rates.set(text, Number(TICKS_A_SECOND[unit & 3]));
  }
  return rates;
}

/** The ticks a second of each column of durations, given the schema in Base64. */
export function durationRates(schema: string | undefined): Map<string, number> {
  try {
    return durationsIn(Buffer.from(schema ?? "", "base64"));
  } catch {
    // The schema is optional, and the file is valid without it.
    return new Map();
  }
}
