/** Codes that a terminal would act on, and marks that reorder or break the line. */
export const CONTROL_CODES = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

const NO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/u;
const DOUBLE_WIDTH =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60\u{20000}-\u{3ffff}\p{Emoji_Presentation}]/u;

/** How many cells of a terminal the text takes. */
export function widthOf(text: string): number {
  let width = 0;
  for (const character of text)
    width += NO_WIDTH.test(character) ? 0 : DOUBLE_WIDTH.test(character) ? 2 : 1;
  return width;
}

/** Users' text as it is safe to print: on one line, with no control codes, and at most `width` wide. */
export function printable(text: string, width: number): string {
  const plain = text.replace(CONTROL_CODES, (code) => (/\s/.test(code) ? " " : "?"));
  let kept = "";
  let used = 0;
  for (const character of plain) {
    used += widthOf(character);
    if (used > width) return `${kept}…`;
    if (used < width) kept += character;
  }
  return plain;
}

export interface TextColumn {
  /** The heading, and then one printable cell for each row. */
  readonly cells: readonly string[];
  readonly align: "left" | "right";
}

export function columnWidth({ cells }: TextColumn): number {
  return cells.reduce((widest, cell) => Math.max(widest, widthOf(cell)), 0);
}

export function tableLines(columns: readonly TextColumn[], gap = "  "): string[] {
  const widths = columns.map(columnWidth);
  return (columns[0]?.cells ?? []).map((_, row) =>
    columns
      .map(({ cells, align }, index) => {
        const padding = " ".repeat(widths[index]! - widthOf(cells[row]!));
        return align === "left" ? cells[row] + padding : padding + cells[row];
      })
      .join(gap)
      .trimEnd(),
  );
}
