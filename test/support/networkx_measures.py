"""NetworkX's answers about graphs.

As a program, it reads the GraphML and GEXF files that it is given, and prints for each its nodes,
its edges and, if the path follows --measure, its measures.
"""

import json
import sys

import networkx as nx


def simple(graph: nx.Graph, directed: bool) -> nx.Graph:
    """Without loops or parallel edges, whose weights are summed and whose least length counts."""
    result = nx.DiGraph() if directed else nx.Graph()
    result.add_nodes_from(graph)
    for source, target, data in graph.edges(data=True):
        if source == target:
            continue
        old = result.get_edge_data(source, target, {"strength": 0, "length": float("inf")})
        result.add_edge(
            source,
            target,
            strength=old["strength"] + data.get("strength", 1),
            length=min(old["length"], data.get("length", 1)),
        )
    return result


def measures(whole: nx.Graph, directed: bool = False, weighted: bool = False) -> dict:
    """Iterations are run to convergence: by default they stop some 1e-5 short of it."""
    graph = simple(whole, directed)
    weight, length = ("strength", "length") if weighted else (None, None)
    found = {
        "degree": nx.degree_centrality(graph),
        "betweenness": nx.betweenness_centrality(graph, weight=length),
        "closeness": nx.closeness_centrality(graph, distance=length),
        "eigenvector": nx.eigenvector_centrality(graph, 100_000, 1e-14, weight=weight),
        "pagerank": nx.pagerank(graph, max_iter=10_000, tol=1e-14, weight=weight),
    }
    return {name: [round(own[node], 12) for node in graph] for name, own in found.items()}


def describe(path: str, is_measured: bool) -> dict:
    graph = nx.read_gexf(path) if path.endswith(".gexf") else nx.read_graphml(path)
    # A multigraph keeps the ids of edges as their keys.
    edges = nx.MultiDiGraph(graph) if graph.is_directed() else nx.MultiGraph(graph)
    return {
        "directed": graph.is_directed(),
        "nodes": [{**data, "id": node} for node, data in graph.nodes(data=True)],
        "edges": [
            {"id": key, **data, "source": source, "target": target}
            for source, target, key, data in edges.edges(keys=True, data=True)
        ],
        "measures": measures(graph) if is_measured else None,
    }


if __name__ == "__main__":
    words = sys.argv
    paths = [(at, word) for at, word in enumerate(words) if at > 0 and word != "--measure"]
    json.dump([describe(path, words[at - 1] == "--measure") for at, path in paths], sys.stdout)
