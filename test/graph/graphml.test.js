import assert from "node:assert/strict";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { contentOf, readText } from "../support/graphs.js";
import { dice, range, scratch, valuesOf } from "../support/index.js";

const graphml = (body, keys = "", direction = "undirected") =>
  `<graphml>${keys}\n<graph edgedefault="${direction}">\n${body}\n</graph></graphml>`;
const named = (text) => graphml(`<node id="a"><data key="name">${text}</data></node>`);

test("typed keys, defaults, parallel edges and loops", async () => {
  const keys = `<key id="k0" for="node" attr.name="age" attr.type="int"><default>7</default></key>
    <key id="k1" attr.name="paid" attr.type="boolean"/>
    <key id="k2" for="node" attr.name="code" attr.type="string"><desc>Postal</desc></key>
    <key id="k3" for="node" attr.name="ID" attr.type="long"/>
    <key id="k4" for="graph" attr.name="name" attr.type="string"/>`;
  const body = `<data key="k4">Town</data><edge source="01" target="1"><data key="k1">True</data></edge>
    <node id="01"><data key="k0"> 30 </data><data key="k2">12</data><data key="k3">9007199254740993</data></node>
    <node id="1"><data key="k1">0</data><data key="k2"><![CDATA[a & <b>]]><!-- & -->&#233;</data></node>
    <edge source="01" target="1"/><edge source="1" target="1"/>`;
  assert.deepEqual(contentOf(await readText(graphml(body, keys))), {
    nodes: [
      { id: "01", age: 30, paid: null, code: "12", ID_: "9007199254740993" },
      { id: "1", age: 7, paid: false, code: "a & <b>é", ID_: null },
    ],
    edges: [
      { source: "01", target: "1", paid: true },
      { source: "01", target: "1", paid: null },
      { source: "1", target: "1", paid: null },
    ],
    directed: false,
  });
});

test("APOC's export: labels on tags, and keys that are untyped, shared, lists or undeclared", async () => {
  const keys = `<key id="name" for="node" attr.name="name"/><key id="born" for="node" attr.name="born"/>
    <key id="name" for="edge" attr.name="name"/>
    <key id="years" for="edge" attr.name="years" attr.type="long" attr.list="long"/>`;
  const body = `<node id="n0" labels=":Person:Mayor"><data key="name">An</data><data key="born">1970</data></node>
    <node id="n1" labels=":Town"><data key="labels">:Town</data><data key="zip">0900</data></node>
    <edge id="e0" source="n0" target="n1" label="LEADS"><data key="years">[2018,2019]</data><data key="paid">true</data></edge>`;
  assert.deepEqual(contentOf(await readText(graphml(body, keys, "directed"))), {
    nodes: [
      { id: "n0", name: "An", born: 1970, labels: ":Person:Mayor", zip: null },
      { id: "n1", name: null, born: null, labels: ":Town", zip: "0900" },
    ],
    edges: [
      {
        source: "n0",
        target: "n1",
        id: "e0",
        name: null,
        years: "[2018,2019]",
        label: "LEADS",
        paid: true,
      },
    ],
    directed: true,
  });
});

test("Gephi's keys, NetworkX's two keys of one name, and yEd's drawings and groups", async () => {
  const keys = `<key attr.name="Edge Label" attr.type="string" for="edge" id="edgelabel"/>
    <key attr.name="x" attr.type="float" for="node" id="x"/>
    <key attr.name="weight" attr.type="double" for="edge" id="weight"/>
    <key attr.name="weight" attr.type="long" for="edge" id="d1"/>
    <key for="node" id="d2" yfiles.type="nodegraphics"/>`;
  const body = `<node id="a"><data key="x">-1.5E2</data><data key="d2"><y:Shape><y:Fill/></y:Shape></data>
    <graph><node id="b"><port name="north"/></node></graph></node>
    <edge source="a" target="b"><data key="edgelabel">knows</data><data key="weight">0.5</data></edge>
    <edge source="b" target="a"><data key="d1">2</data></edge>`;
  const { nodes, edges } = contentOf(await readText(graphml(body, keys)));
  assert.deepEqual(nodes, [
    { id: "a", x: -150 },
    { id: "b", x: null },
  ]);
  assert.deepEqual(
    edges.map((edge) => [edge["Edge Label"], edge.weight]),
    [
      ["knows", 0.5],
      [null, 2],
    ],
  );
});

test("in a mixed graph, an undirected edge leads both ways", async () => {
  const body = `<node id="a"/><node id="b"/><node id="c"/>
    <edge source="a" target="b" directed="true"/><edge source="b" target="c"/>`;
  const measures = await (await readText(graphml(body))).measures({ directed: true });
  assert.deepEqual(valuesOf(measures, "degree"), [0.5, 1.5, 1]);
  await assert.rejects(readText(named("a"), { directed: true }), /declares its edges undirected/);
});

test("encodings, marks and gzip, whatever the file's name", async () => {
  const declared = (name) => `<?xml version="1.0" encoding="${name}"?>\n${named("Liège")}`;
  const wide = Buffer.from(`\ufeff${declared("UTF-16")}`, "utf16le");
  for (const [bytes, options] of [
    [`\ufeff${declared("UTF-8")}`],
    [declared("utf-16")],
    [wide],
    [Buffer.from(wide).swap16()],
    [gzipSync(wide)],
    [Buffer.from(declared("ISO-8859-1"), "latin1")],
    [Buffer.from(declared("UTF-8"), "latin1"), { encoding: "windows-1252" }],
  ])
    assert.deepEqual(valuesOf((await readText(bytes, options, "export")).nodes, "name"), ["Liège"]);
});

const AGE = '<key id="age" for="node" attr.type="int"/>';
const FILLER = range(9000)
  .map((node) => `<node id="é${node}"/>\r\n`)
  .join("");

for (const [text, message] of [
  [graphml('<node id="a">\n</edge>'), /line 4: an end tag does not match <node> of line 3/],
  ['<graphml>\n<graph>\n<node id="a">\n', /line 4: the file ends within <node> of line 3/],
  [graphml("<node id=a/>"), /line 3: it is not well-formed XML \(unquoted/],
  [named("CD&V\n\n\n&amp;"), /line 3: an & must be written as &amp;/],
  [named("R & D\n\n"), /line 3: an & must be/],
  [named("&nbsp;"), /line 3: .*undefined entity/],
  [named("\u0001"), /line 3: .*disallowed character/],
  [graphml("<node\n/>"), /line 3: <node> has no id/],
  [graphml('<node id="a"/>\n<node id="a"/>'), /line 4: the node "a" is already on line 3/],
  [graphml('<edge source="a" target="z"/>\n<node id="a"/>'), /line 3: an edge ends at "z"/],
  [graphml('<edge source="a"/>'), /line 3: <edge> has no target/],
  [
    graphml('<node id="a">\n<data key="age">old</data></node>', AGE),
    /line 4: "age" must be a number, not "old"/,
  ],
  [graphml("", `${AGE}\n${AGE}`), /line 2: the key "age" is declared twice/],
  [graphml("", "", "sideways"), /line 2: edgedefault must be/],
  [graphml("<hyperedge/>"), /line 3: <hyperedge> is not supported/],
  [graphml('<nod id="a"/>'), /line 3: <nod> cannot stand within <graph>/],
  [graphml("</graph>\n<graph>"), /line 4: a second graph/],
  ["\n<graphml/>", /line 2: <graphml> has no <graph>/],
  ["<gexf/>", /line 1: it is not GraphML/],
  ["", /line 1: .*root element/],
  ['<?xml version="1.0" encoding="runes"?>', /line 1 declares the unknown encoding "runes"/],
  [
    Buffer.concat([Buffer.from(`<graphml><graph>${FILLER}\n`), Buffer.from("é>", "latin1")]),
    /line 9002 is not valid utf-8/,
  ],
  [gzipSync(graphml(FILLER)).subarray(0, 500), /gzip data is cut off/],
]) {
  test(`broken GraphML: ${message.source}`, () =>
    assert.rejects(readText(text), { name: "DataError", message }));
}

test("a file with any one character changed is read, or refused with a line", async () => {
  const text = graphml(
    '<node id="a"><data key="age">3</data></node><edge source="a" target="a"/>',
    AGE,
  );
  const { below, pick } = dice(5);
  let refused = 0;
  for (const _ of range(150)) {
    const changed = [...text].with(below(text.length), pick(["", ...'<>&"/x '])).join("");
    await readText(changed).catch((error) => {
      refused++;
      assert.match(
        `${error.name} ${error.message}`,
        /^DataError cannot read ".*": line [1-4]: .+$/,
      );
    });
  }
  assert.ok(refused > 75);
});

test("no entity is resolved or expanded, and no DTD is read", async () => {
  const note = pathToFileURL(scratch("note.txt", "private"));
  const types = pathToFileURL(scratch("types.dtd", '<!ENTITY word "private">'));
  const doubling = range(30).map((at) => `<!ENTITY word${at} "&word${at + 1};&word${at + 1};">`);
  for (const declarations of [
    `<!ENTITY word SYSTEM "${note}">`,
    `<!ENTITY % outer SYSTEM "${types}"> %outer;`,
    `<!ENTITY word "&word0;">\n${doubling.join("\n")}<!ENTITY word30 "ha">`,
  ]) {
    await assert.rejects(
      readText(`<!DOCTYPE graphml [\n${declarations}\n]>${named("&word;")}`),
      /line 2: it declares an entity/,
    );
  }
  const external = `<!DOCTYPE graphml SYSTEM "${types}">`;
  await assert.rejects(readText(external + named("&word;")), /line 3: .*undefined entity/);
  assert.deepEqual(valuesOf((await readText(external + named("plain"))).nodes, "name"), ["plain"]);
});
