import { build, sourcesIn } from "../../scripts/compiler.js";

export function buildNativeTests(program) {
  const sources = sourcesIn([
    "algebra",
    "core",
    "linear",
    "matrix",
    "reading",
    "text",
    "trees",
    "test",
  ]);
  return build(
    sources.filter((path) => !path.endsWith("emulation.cpp")),
    [],
    program,
  );
}
