// Values that both databases have, as the Parquet reader gives them.

/** Printable bytes stand for themselves, and the others are written as `\x00`. */
export function bytesText(bytes: Buffer): string {
  const escaped = (byte: string) =>
    `\\x${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
  return bytes.toString("latin1").replace(/[^ -~]|["'\\]/g, escaped);
}

/** The seconds of the first `hh:mm` or `hh:mm:ss` in the text, which may have a sign. */
export function clockSeconds(text: string): number | undefined {
  const [, sign, hours, minutes, seconds = "0"] =
    /(-?)(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?/.exec(text) ?? [];
  if (hours === undefined) return undefined;
  // Adding whole microseconds rounds only once.
  const micros = (Number(hours) * 60 + Number(minutes)) * 6e7 + Math.round(Number(seconds) * 1e6);
  return (sign ? -micros : micros) / 1e6;
}
