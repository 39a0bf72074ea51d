import { read } from "firesteel";
import { scratch } from "./index.js";

/** Reads the content as a file, and keeps what the reader says of it. */
export async function readNoting(content, options = {}) {
  const warnings = [];
  const frame = await read(scratch("data", content), {
    ...options,
    onWarning: (warning) => warnings.push(warning),
  });
  return { frame, warnings };
}
