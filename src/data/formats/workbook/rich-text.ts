/** Characters that XML cannot hold are written as `_x000D_`. */
export function unescapeText(text: string): string {
  if (!text.includes("_x")) return text;
  // A NUL would make the text look like a binary file.
  return text.replace(/_x([0-9A-Fa-f]{4})_/g, (_, code: string) =>
    String.fromCharCode(Number.parseInt(code, 16) || 0xfffd),
  );
}

/** Joins the runs of a shared or inline string, without its guides to pronunciation. */
export class RichText {
  #joined = "";
  #run = "";
  #inText = false;
  #inPhonetic = false;

  open(name: string): void {
    if (name === "t") this.#inText = !this.#inPhonetic;
    else if (name === "rPh") this.#inPhonetic = true;
  }

  text(text: string): void {
    if (this.#inText) this.#run += text;
  }

  close(name: string): void {
    if (name === "rPh") this.#inPhonetic = false;
    if (name !== "t") return;
    this.#joined += unescapeText(this.#run);
    this.#run = "";
    this.#inText = false;
  }

  /** Returns the text so far, and starts again. */
  take(): string {
    const text = this.#joined;
    this.#joined = "";
    return text;
  }
}
