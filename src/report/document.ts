import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { VERSION } from "../core/version.js";
import { folded, type Section } from "./layout.js";
import { type Content, html, Markup } from "./markup.js";
import { STYLES } from "./styles.js";

/** In the order that they must run. Node only copies them, and never loads them. */
const LIBRARIES = [
  { title: "D3", name: "d3", bundle: "dist/d3.min.js" },
  { title: "Observable Plot", name: "@observablehq/plot", bundle: "dist/plot.umd.min.js" },
] as const;

async function readLibrary({ title, name, bundle }: (typeof LIBRARIES)[number]) {
  // Neither package exports its bundle, but each has its entry one folder down.
  const folder = dirname(dirname(createRequire(import.meta.url).resolve(name)));
  const [code, licence] = await Promise.all([
    readFile(join(folder, bundle), "utf8"),
    readFile(join(folder, "LICENSE"), "utf8"),
  ]);
  return { code, notice: `${title}\n\n${licence}` };
}

/** Only these scripts may run, and nothing may be fetched or sent. */
function policyFor(scripts: readonly string[]): string {
  const hashes = scripts.map(
    (code) => `'sha256-${createHash("sha256").update(code).digest("base64")}'`,
  );
  return `default-src 'none'; script-src ${hashes.join(" ")}; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'`;
}

export interface Page {
  readonly kind: string;
  readonly title: string;
  readonly subtitle: string;
  /** What comes before the list of sections. */
  readonly opening: Content;
  readonly sections: readonly (Section | undefined)[];
  /** A script of `page/` that draws instead of the charts' libraries, and the styles that it needs. */
  readonly drawer?: { readonly script: string; readonly styles: string };
}

export async function documentOf(page: Page): Promise<string> {
  const { script, styles } = page.drawer ?? { script: "draw.js", styles: "" };
  const libraries = page.drawer ? [] : await Promise.all(LIBRARIES.map(readLibrary));
  const draw = await readFile(new URL(`page/${script}`, import.meta.url), "utf8");
  const credit = html` The charts are drawn by Observable Plot and D3.
${folded(
  "Licences",
  libraries.map(({ notice }) => html`<pre>${notice}</pre>`),
)}`;
  const scripts = libraries.map(({ code }) => code);
  const sections = page.sections.filter((section) => section !== undefined);
  const anchor = (title: string) => title.toLowerCase().replaceAll(" ", "-");
  return html`<!doctype html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${new Markup(policyFor([...scripts, draw]))}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${page.title} · Firesteel</title>
<link rel="icon" href="data:,">
<style>${new Markup(STYLES + styles)}</style>
</head>
<body>
<main>
<header><p class="brand">Firesteel ${page.kind}</p><h1>${page.title}</h1><p>${page.subtitle}</p></header>
${page.opening}
${sections.length > 1 && html`<nav>${sections.map(({ title }) => html`<a href="#${anchor(title)}">${title}</a>`)}</nav>`}
<noscript><p class="lead">The charts need JavaScript. The text and tables are complete without it.</p></noscript>
${sections.map(({ title, body }) => html`<section id="${anchor(title)}"><h2>${title}</h2>${body}</section>\n`)}
</main>
<footer>Made by Firesteel ${VERSION}.${libraries.length > 0 && credit}</footer>
${scripts.map((code) => html`<script>${new Markup(code)}</script>\n`)}
<script type="module">${new Markup(draw)}</script>
</body>
</html>
`.source;
}
