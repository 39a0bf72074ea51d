// Who holds which paid mandates: a graph of Belgian parties, politicians and organisations.
// It counts mandates, tags organisations, cuts out one year, tag and party, and measures and draws that.
//
//   node examples/mandates.js mandates.graphml.gz [OUT]
//
// The data is the mandates that members of the Chamber declared for 2018
// to 2023, as politician -member_of-> party and politician -mandate_at-> organisation. It is built from
// the tables of the zijwerkenvooru project (CC0, github.com/thepycoder/zijwerkenvooru), which
// collects them from regimand.be and dekamer.be.
import { join } from "node:path";
import { write } from "firesteel";
import { readGraph, writeGraph } from "firesteel/graph";
import { commandLine, print } from "./support.js";

const { path, out } = commandLine("mandates.graphml.gz");
const [YEAR, TAG, PARTIES] = [2022, "intermunicipal", "'N-VA', 'PS', 'MR', 'CD&V', 'Les Engagés'"];

// Give each politician a party, and tag organisations by Dutch and French keywords.
// A bare "water" would make the town of Waterloo a utility.
const declared = await readGraph(path);
const graph = declared.withNodeColumns(
  await declared.sql(`
    SELECT node.id, ltrim(node.labels, ':') AS kind,
      if(kind = 'party', node.name, party.name) AS party,
      CASE WHEN kind <> 'organisation' THEN NULL
        WHEN regexp_matches(node.name, 'water(?:groep|weg|\\b)|\\beaux?\\b|[eé]nergie|fluvius|afval|déchets', 'i') THEN 'utilities'
        WHEN regexp_matches(node.name, 'ziekenhuis|zorg|hospital|hôpital|santé', 'i') THEN 'health'
        WHEN regexp_matches(node.name, 'woon|wonen|huisvesting|logement', 'i') THEN 'housing'
        WHEN regexp_matches(node.name, 'politie|police|secours|brandweer', 'i') THEN 'safety'
        WHEN regexp_matches(node.name, 'intercommunale|intergemeentelijk|opdrachthoudende', 'i') THEN 'intermunicipal'
        ELSE 'other' END AS tag
    FROM nodes node
    LEFT JOIN edges ON source = node.id AND label = 'member_of'
    LEFT JOIN nodes party ON party.id = target`),
);
print("Organisations by tag", graph.nodes.dropMissing({ columns: ["tag"] }).countBy("tag"));

// A mandate is declared again each year, and some twice, so count the distinct ones of one year.
const paid = `(SELECT DISTINCT source, target, mandate FROM edges WHERE paid AND year = ${YEAR})`;
const byPerson = `SELECT name, party, count(target) AS mandates
  FROM nodes LEFT JOIN ${paid} ON source = id WHERE kind = 'politician' GROUP BY id, name, party`;
print(`Paid mandates in ${YEAR}, by person`, await graph.sql(`${byPerson} ORDER BY 3 DESC, 1`));
print(
  `Paid mandates in ${YEAR}, by party`,
  await graph.sql(`SELECT party, count(*) AS members, sum(mandates) AS mandates,
    round(avg(mandates), 1) AS per_member FROM (${byPerson}) GROUP BY party ORDER BY 3 DESC, 1`),
);

// Cut by year, tag and party, and keep the membership of the politicians who are left.
const chosen = `year = ${YEAR} AND target IN (SELECT id FROM nodes WHERE tag = '${TAG}')`;
const cut = await graph.subgraph({
  nodes: `kind = 'organisation' OR party IN (${PARTIES})`,
  edges: `${chosen} OR label = 'member_of' AND source IN (SELECT source FROM edges WHERE ${chosen})`,
});

// The cut is not connected. Closeness is scaled by the share of nodes in reach; without that, the
// smallest component would seem the most central. Eigenvector centrality is 0 outside one component.
for (const [name, part] of Object.entries({ whole: graph, cut })) {
  const measured = part.withNodeColumns(await part.measures());
  print(`Components of the ${name} graph`, measured.nodes.countBy("component"));
  print(
    `The most central nodes of the ${name} graph`,
    await measured.sql(`SELECT name, kind, component, degree, betweenness, closeness, eigenvector
      FROM nodes ORDER BY closeness DESC, name`),
  );
  const drawn = measured.withNodeColumns(await measured.layout());
  const title = name === "cut" ? `Mandates tagged ${TAG}, ${YEAR}` : "Mandates, 2018 to 2023";
  await write(drawn.nodes, join(out, `${name}.csv`));
  const look = { colour: "kind", size: "kind", title };
  for (const format of ["graphml", "gexf", "html"])
    await writeGraph(drawn, join(out, `${name}.${format}`), look);
}
console.log(`\nWrote whole and cut, each as .html, .graphml, .gexf and .csv, to ${out}`);
