export const STYLES = `
:root { --ink: #1f2933; --soft: #566270; --line: #e0e4e9; --paper: #f6f7f9; --blue: #2f6db0;
  color-scheme: light; }
* { box-sizing: border-box; }
body { margin: 0; background: var(--paper); color: var(--ink); overflow-wrap: anywhere;
  font: 15px/1.5 system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif; }
main, footer { max-width: 1120px; margin: 0 auto; padding: 36px 24px; }
h1, h2, h3, p, ul, figure, dl, dd { margin: 0; padding: 0; }
h1 { font-size: 30px; line-height: 1.2; letter-spacing: -0.02em; margin: 4px 0; }
h2 { font-size: 21px; letter-spacing: -0.01em; padding-top: 40px; }
h3 { font-size: 15px; }
header { margin-bottom: 22px; }
header p, .lead, figcaption p, footer, dt, small { color: var(--soft); }
.brand { font-size: 12px; font-weight: 600; letter-spacing: 0.08em; text-transform: uppercase; }
.lead { max-width: 80ch; margin-top: 2px; }
nav { display: flex; flex-wrap: wrap; gap: 4px 20px; margin-top: 22px; font-size: 14px; }
a, summary { color: var(--blue); text-decoration: none; cursor: pointer; }
a:hover { text-decoration: underline; }
details { margin-top: 10px; }
summary { font-size: 13px; }
pre { white-space: pre-wrap; font-size: 12px; margin-top: 12px; }
footer { font-size: 13px; padding-top: 0; }

.card, .verdict, .warnings, .tiles > div { background: #fff; border: 1px solid var(--line);
  border-radius: 8px; padding: 16px 18px; min-width: 0; break-inside: avoid; }
.good { --tone: #1d7a55; } .caution { --tone: #9a6200; } .bad { --tone: #b3362b; }
.note { --tone: var(--soft); }
.verdict { border-left: 5px solid var(--tone); }
.verdict h2, .warnings h2 { font-size: 15px; padding: 0 0 4px; color: var(--tone); }
.verdict p { font-size: 18px; }
.verdict p + p { font-size: 15px; margin-top: 8px; }
.warnings { margin-top: 12px; }
.warnings li { list-style: none; padding: 5px 0; font-size: 14px; }
.warnings strong { color: var(--tone); margin-right: 8px; }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); gap: 12px;
  margin-top: 12px; }
.tiles dt, .tiles small { font-size: 13px; font-weight: 400; display: block; }
.tiles small + small { margin-top: 6px; font-size: 12px; line-height: 1.35; }
.tiles dd { font-size: 26px; font-weight: 600; line-height: 1.3; }

.cards { display: grid; gap: 12px; margin-top: 14px; }
.cards.halves { grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)); }
.cards.thirds { grid-template-columns: repeat(auto-fit, minmax(min(320px, 100%), 1fr)); }
.cards.grid { grid-template-columns: repeat(auto-fill, minmax(min(300px, 100%), 1fr)); }
.grid h3 { font-size: 14px; }
.wide { grid-column: 1 / -1; }
figcaption { margin-bottom: 8px; }
figcaption p { font-size: 13px; }
.chart svg { display: block; margin: 0 auto; overflow: visible; color: #45515e; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 16px; list-style: none; font-size: 13px;
  margin-top: 6px; color: var(--ink); }
.legend i { display: inline-block; width: 10px; height: 10px; border-radius: 2px; margin-right: 6px; }

section > .legend { position: sticky; top: 0; z-index: 1; margin: 0 0 -8px; padding: 8px 0;
  background: var(--paper); }

.chart + .scroll { margin-top: 16px; }
/* A shadow shows that there is more to the right, until a white patch scrolls over it. */
.scroll { overflow-x: auto; background: linear-gradient(#fff, #fff) right / 16px 100% no-repeat local,
  linear-gradient(to left, #0003, #0000) right / 12px 100% no-repeat; }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 6px 0 6px 16px; text-align: right; white-space: nowrap; vertical-align: top; }
th { color: var(--soft); font-weight: 500; font-size: 13px; }
td { border-top: 1px solid var(--line); }
th:first-child, td:first-child { padding-left: 0; }
.text { text-align: left; white-space: normal; min-width: 6.5em; }

.tree, .tree ul { list-style: none; font-size: 13px; line-height: 1.35; }
.tree li { position: relative; }
.tree ul > li::before, .tree ul > li::after { content: ""; position: absolute; left: 0;
  border: 0 solid #aab4bf; }
.tree ul > li::before { top: var(--joint); width: 14px; border-top-width: 1px; }
.tree ul > li::after { top: 0; bottom: 0; border-left-width: 1px; }
.tree ul > li:last-child::after { bottom: calc(100% - var(--joint)); }
.tree ul > li { padding: 3px 0 3px 14px; }
.tree ul { margin-left: 12px; --joint: 20px; }
.node { border: 1px solid #c8d0d9; border-radius: 6px; padding: 6px 10px; position: relative; }
.node small { display: block; font-size: 12px; }
.node.leaf { background: #eaf1f9; border-color: #b5cbe4; }
@media (min-width: 960px) {
  .tree li { display: flex; align-items: center; }
  .tree ul { margin-left: 14px; --joint: 50%; }
  .tree ul > li:first-child::after { top: 50%; }
  .node { flex: none; width: calc((min(100vw, 1120px) - 300px) / 3); }
  .tree > li > .node { width: 120px; }
  .node:not(:last-child)::after { content: ""; position: absolute; left: 100%; top: 50%; width: 15px;
    border-top: 1px solid #aab4bf; }
}
@media (max-width: 520px) {
  main, footer { padding: 22px 12px; }
  h1 { font-size: 24px; }
  .verdict p { font-size: 16px; }
  .card, .verdict, .warnings, .tiles > div { padding: 12px; }
  th, td { padding-left: 10px; font-size: 13px; }
  /* A fifth column of text would not fit, so it goes beneath the other four. */
  tr:has(.text:nth-child(5)) { display: grid; grid-template-columns: 1.4fr 1.2fr 1fr 1fr; }
  tr:has(.text:nth-child(5)) > * { min-width: 0; white-space: normal; padding-left: 4px; }
  tr > .text:nth-child(5) { grid-column: 1 / -1; border: 0; padding-top: 0; color: var(--soft); }
}
@media print { body { background: none; print-color-adjust: exact; } nav { display: none; } }
`;
