/** HTML that is safe to write out. Anything else that meets the `html` tag is escaped. */
export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

/** `false`, `null` and `undefined` stand for nothing, so that parts can be conditional. */
export type Content = Markup | string | number | false | null | undefined | readonly Content[];

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (content === false || content === null || content === undefined) return "";
  if (typeof content === "object") return content.map(sourceOf).join("");
  return String(content).replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

export function html(fixed: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(fixed.map((piece, index) => piece + sourceOf(contents[index])).join(""));
}
