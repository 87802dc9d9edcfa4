"""Graph objects and matrices as tables of links. Which attribute counts is for the reader to say."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyoim import _native
from pyoim._names import Names
from pyoim._tables import Column, Table, column, is_a, is_missing


@dataclass
class Links:
    nodes: Sequence[Hashable]
    sources: NDArray[Any]
    """Positions in `nodes`, as are the targets."""
    targets: NDArray[Any]
    attributes: Mapping[str, Any]
    """Each edge's value of each attribute."""
    undirected: bool = False


def links_of(graph: Any, *, is_matrix: bool) -> Links | None:
    if is_a(graph, "networkx", "Graph"):
        return _of_networkx(graph)
    if is_a(graph, "networkx.classes.reportviews", "OutEdgeView", "OutEdgeDataView"):
        is_whole = isinstance(graph, Mapping)
        edges = list(graph(data=True) if is_whole else graph)
        if all(len(edge) == 2 or isinstance(edge[-1], Mapping) for edge in edges) or not is_whole:
            return _of_edges(edges, undirected=not type(graph).__name__.startswith(("Out", "In")))
    if is_a(graph, "igraph", "Graph"):
        return _of_igraph(graph)
    if is_a(graph, "rustworkx", "PyGraph", "PyDiGraph"):
        return _of_rustworkx(graph)
    if is_a(graph, "scipy.sparse", "sparray", "spmatrix") or is_matrix and isinstance(graph, np.ndarray):
        return _of_matrix(graph)
    if isinstance(graph, list) and graph and all(_has_attributes(edge) for edge in graph):
        return _of_edges(graph)
    return None


def of_links(links: Links, names: Names) -> Table:
    count, most = len(links.nodes), _native.most_counted_nodes(len(links.sources))
    if isinstance(links.nodes, range) and count > most:
        raise ValueError(
            f"the graph declares {count} nodes, and the limit for {len(links.sources)} edges is {most}"
        )
    ids = names.declare(links.nodes)
    declared = column(links.nodes, Names()) if set(map(type, links.nodes)) <= {int} else None

    def at(positions: NDArray[Any]) -> Column:
        if declared is not None and declared.names is None and len(positions):
            return Column(declared.array[positions])
        codes = np.array(
            [-1 if is_missing(node) else code for code, node in enumerate(links.nodes)], np.int64
        )
        return Column(codes[positions], ids)

    columns = [("source", at(links.sources)), ("target", at(links.targets))]
    columns += [(name, column(values, Names())) for name, values in links.attributes.items()]
    return Table(columns, at(np.arange(len(ids))), links.undirected, is_graph=True)


def entries(matrix: Any) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """A matrix's rows, columns and values. 0 is no entry, and repeats are kept."""
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(np.nan_to_num(matrix))
        return rows, columns, np.asarray(matrix)[rows, columns]
    listed = matrix.tocoo()
    kept = listed.data != 0
    return listed.row[kept], listed.col[kept], listed.data[kept]


def _has_attributes(edge: object) -> bool:
    return isinstance(edge, tuple) and len(edge) > 2 and isinstance(edge[-1], Mapping)


def _attributes(records: Sequence[Mapping[Any, Any]]) -> dict[str, list[Any]]:
    """Those that are numbers or text."""
    found = {str(key): [record.get(key) for record in records] for key in dict.fromkeys(chain(*records))}
    is_plain = {name: all(isinstance(one, Real | str | None) for one in found[name]) for name in found}
    return {name: values for name, values in found.items() if is_plain[name]}


def _of_edges(edges: Sequence[Any], nodes: Any = None, *, undirected: bool = False) -> Links:
    nodes = list(dict.fromkeys(end for edge in edges for end in edge[:2]) if nodes is None else nodes)
    position = {node: index for index, node in enumerate(nodes)}
    sources, targets = (np.array([position[edge[end]] for edge in edges], np.int64) for end in (0, 1))
    lasts: list[Any] = [edge[-1] if len(edge) > 2 else {} for edge in edges]
    records = [last if isinstance(last, Mapping) else {"value": last} for last in lasts]
    return Links(nodes, sources, targets, _attributes(records), undirected)


def _of_networkx(graph: Any) -> Links:
    if graph.is_multigraph():
        return _of_edges(list(graph.edges(data=True)), graph, undirected=not graph.is_directed())
    nodes = list(graph)
    position = {node: index for index, node in enumerate(nodes)}.__getitem__
    # The adjacency lists an undirected edge from both ends, and is much quicker to walk than the edges.
    owners, rows = zip(*graph.adjacency(), strict=True) if nodes else ((), ())
    sources = np.repeat(np.fromiter(map(position, owners), np.int64), [len(row) for row in rows])
    targets = np.fromiter(map(position, chain.from_iterable(rows)), np.int64)
    records = list(chain.from_iterable(row.values() for row in rows))
    return Links(nodes, sources, targets, _attributes(records) if any(records) else {})


def _of_igraph(graph: Any) -> Links:
    named = next((graph.vs[key] for key in ("_nx_name", "name") if key in graph.vs.attributes()), None)
    if named is not None and not _can_be_nodes(named):
        raise ValueError("graph: the vertices' names are not all distinct; mend or delete that attribute")
    sources, targets = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
    keys = [key for key in graph.es.attributes() if not key.startswith("_nx_")]
    records = [
        dict(zip(keys, row, strict=True)) for row in zip(*(graph.es[key] for key in keys), strict=True)
    ]
    return Links(
        named or range(graph.vcount()), sources, targets, _attributes(records), not graph.is_directed()
    )


def _of_rustworkx(graph: Any) -> Links:
    indices, payloads = list(graph.node_indices()), graph.edges()
    ends = np.searchsorted(indices, np.array(graph.edge_list(), np.int64).reshape(-1, 2))
    nodes = graph.nodes() if _can_be_nodes(graph.nodes()) else indices
    records = [
        one
        if isinstance(one, Mapping)
        else {"value": one}
        if isinstance(one, Real)
        else getattr(one, "__dict__", {})
        for one in payloads
    ]
    return Links(nodes, ends[:, 0], ends[:, 1], _attributes(records), is_a(graph, "rustworkx", "PyGraph"))


def _of_matrix(matrix: Any) -> Links:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"graph: a matrix of links must be square, but its shape is {matrix.shape}")
    rows, columns, values = entries(matrix)
    return Links(range(matrix.shape[0]), rows, columns, {"value": values})


def _can_be_nodes(values: Sequence[Any]) -> bool:
    try:
        distinct = set(values)
    except TypeError:
        return False
    return len(distinct) == len(values) and None not in distinct
