// The package's exports as the compiler sees them in dist/, where internal members are stripped.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { API, ModifierFlags, SignatureKind, SymbolFlags, TypeFlags } from "typescript/sync";
import { root } from "../compiler.js";

/** @typedef {import("typescript/sync").Checker} Checker */
/** @typedef {import("typescript/sync").Symbol} Declared */

/**
 * @typedef {object} Export
 * @property {string} name
 * @property {"function" | "class" | "type"} kind
 * @property {string} summary Its doc comment.
 * @property {string[]} members A function's parameters, or the others' members.
 */

/**
 * @param {Checker} checker
 * @param {Declared} symbol
 * @returns {string[] | undefined} Undefined if it cannot be called.
 */
function parametersOf(checker, symbol) {
  const signature = checker
    .getSignaturesOfType(checker.getTypeOfSymbol(symbol), SignatureKind.Call)
    .at(-1);
  return signature?.getParameters().map(({ name, valueDeclaration }) => {
    const node = Object(valueDeclaration?.resolve());
    const shown = name.startsWith("__") ? "options" : name;
    return node.dotDotDotToken ? `...${shown}` : node.questionToken ? `${shown}?` : shown;
  });
}

/**
 * @param {Checker} checker
 * @param {import("typescript/sync").Type} type
 * @returns {string[]}
 */
function membersOf(checker, type) {
  if (!(type.flags & (TypeFlags.Object | TypeFlags.Intersection))) return [];
  return checker
    .getPropertiesOfType(type)
    .filter(({ name, declarations: [first] }) => {
      if (/^(#|__|prototype$)/.test(name)) return false;
      if (first && !first.path.includes("/dist/")) return false;
      return !(
        Object(first?.resolve()).modifierFlags & ModifierFlags.NonPublicAccessibilityModifier
      );
    })
    .map((member) =>
      member.flags & SymbolFlags.Method
        ? `${member.name}(${parametersOf(checker, member)?.join(", ") ?? ""})`
        : member.name,
    );
}

/**
 * @param {Checker} checker
 * @param {Declared} alias
 * @returns {Export}
 */
function describe(checker, alias) {
  const { name } = alias;
  const symbol = checker.getAliasedSymbol(alias);
  const summary = checker.getDocumentationCommentOfSymbol(symbol).replace(/\s+/g, " ");
  if (symbol.flags & SymbolFlags.Function)
    return { name, summary, kind: "function", members: parametersOf(checker, symbol) ?? [] };
  const members = membersOf(checker, checker.getDeclaredTypeOfSymbol(symbol));
  if (!(symbol.flags & SymbolFlags.Class)) return { name, summary, kind: "type", members };
  const statics = membersOf(checker, checker.getTypeOfSymbol(symbol));
  return {
    name,
    summary,
    kind: "class",
    members: [...statics.map((member) => `${name}.${member}`), ...members],
  };
}

/** @returns {[string, Export[]][]} Each name that can be imported, with its exports. */
export function listExports() {
  const { name, exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const entries = Object.entries(exports).filter(([, { types }]) => types);
  const api = new API({ cwd: root });
  try {
    const files = entries.map(([, { types }]) => join(root, types));
    const { checker } = api.createProgram(files, { strict: true, types: ["node"] }).getProject();
    return entries.map(([path], index) => {
      const module = checker.getSymbolOfSourceFile(String(files[index]));
      if (!module) throw new Error(`${files[index]} is missing; run npm run build`);
      const listed = checker.getExportsOfModule(module).map((alias) => describe(checker, alias));
      return [
        name + path.slice(1),
        listed.sort((left, right) => (left.name < right.name ? -1 : 1)),
      ];
    });
  } finally {
    api.close();
  }
}
