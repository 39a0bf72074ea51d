import { open } from "node:fs/promises";
import type { Data, DataType, Dictionary, Field, RecordBatch, Struct } from "apache-arrow";
import { codeOf } from "../../../core/errors.js";
import { explainAllocation } from "../../../core/system/memory.js";
import { loadArrow, undecodable } from "../../arrow/library.js";

/** apache-arrow's own chunk of no rows lacks the children of nested types. */
function emptyChunk(arrow: typeof import("apache-arrow"), type: DataType): Data {
  const children = (type.children ?? []).map((child: Field) => emptyChunk(arrow, child.type));
  const entries = (type as Partial<Dictionary>).dictionary;
  const dictionary = entries && new arrow.Vector([emptyChunk(arrow, entries)]);
  return new arrow.Data(type, 0, 0, 0, undefined, children, dictionary);
}

/** The record batches of an IPC file or stream, one in memory at a time. There is at least one. */
export async function* recordBatches(path: string): AsyncGenerator<RecordBatch> {
  const arrow = await loadArrow();
  const file = await open(path);
  try {
    const reader = await arrow.RecordBatchReader.from(file);
    const { schema } = await reader.open();
    if (!schema) throw new Error("there is no schema");
    let isEmpty = true;
    for await (const batch of reader) {
      if (batch.numRows === 0) continue;
      isEmpty = false;
      yield batch;
    }
    if (!isEmpty) return;
    const rows = emptyChunk(arrow, new arrow.Struct(schema.fields));
    yield new arrow.RecordBatch(schema, rows as Data<Struct>);
  } catch (error) {
    if (codeOf(explainAllocation(error, "reading")) === "out-of-memory") throw error;
    if (error instanceof Error && "syscall" in error) throw error;
    throw undecodable(error, "the Arrow data is cut off or damaged; write or fetch it again");
  } finally {
    await file.close();
  }
}
