"""Graph objects and sparse matrices as tables of links."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyoim._names import Names
from pyoim._tables import Column, Table, column, is_a


@dataclass
class Links:
    nodes: Sequence[Hashable]
    sources: NDArray[Any]
    """Positions in `nodes`, as are the targets."""
    targets: NDArray[Any]
    attribute: Callable[[str], Any]
    """Each edge's value of an attribute, or None if no edge has it."""
    undirected: bool = False
    numbers_are_bare: bool = False
    """Whether the edges have one number and no name for it, as in a matrix."""


def links_of(graph: Any) -> Links | None:
    if is_a(graph, "networkx", "Graph"):
        return _of_networkx(graph)
    if is_a(graph, "igraph", "Graph"):
        return _of_igraph(graph)
    if is_a(graph, "rustworkx", "PyGraph", "PyDiGraph"):
        return _of_rustworkx(graph)
    if is_a(graph, "scipy.sparse", "sparray", "spmatrix"):
        return _of_matrix(graph)
    return None


def of_links(
    links: Links, keyword: str, names: Names, flags: Mapping[str, Any], warn: Callable[[str], None]
) -> Table:
    """`probability` is used if the edges have it, and `weight` only where that is plainly meant."""
    ids, scheme = names.declare(links.nodes), flags.get("weights")
    declared = column(links.nodes, Names()) if set(map(type, links.nodes)) <= {int} else None

    def at(positions: NDArray[Any]) -> Column:
        if declared is not None and declared.names is None and len(positions):
            return Column(declared.array[positions])
        return Column(positions.astype(np.int64), ids)

    columns = [("source", at(links.sources)), ("target", at(links.targets))]
    chosen = str(flags.get("columns") or "").split(",")[2:]
    for name in chosen or ["probability", "weight"][:: -1 if scheme == "strength" else 1]:
        values = links.attribute(name)
        if values is None:
            continue
        numbers = column(values, Names())
        if name == "weight" and not chosen and scheme not in ("file", "strength"):
            if scheme is not None or numbers.names is None and np.all(numbers.array == 1):
                break
            if not links.numbers_are_bare:
                advice = "pass weights='strength' or weights='file' to use it, or weights='cascade'"
                warn(f"{keyword}: the edges' weight is not used, as it is not named probability; {advice}")
                break
        columns.append((name, numbers))
        break
    return Table(columns, at(np.arange(len(ids))), links.undirected)


def _attribute_in(records: Callable[[], Any]) -> Callable[[str], Any]:
    def attribute(name: str) -> list[object] | None:
        values = [record.get(name) for record in records()]
        return values if any(value is not None for value in values) else None

    return attribute


def _of_networkx(graph: Any) -> Links:
    nodes = list(graph)
    position = {node: index for index, node in enumerate(nodes)}.__getitem__
    if graph.is_multigraph():
        edges = list(graph.edges(data=True))
        sources, targets = (np.array([position(edge[end]) for edge in edges], np.int64) for end in (0, 1))
        attribute = _attribute_in(lambda: (edge[2] for edge in edges))
        return Links(nodes, sources, targets, attribute, not graph.is_directed())
    # The adjacency lists an undirected edge from both ends, and is much quicker to walk than the edges.
    owners, rows = zip(*graph.adjacency(), strict=True) if nodes else ((), ())
    sources = np.repeat(np.fromiter(map(position, owners), np.int64), [len(row) for row in rows])
    targets = np.fromiter(map(position, chain.from_iterable(rows)), np.int64)
    records = list(chain.from_iterable(row.values() for row in rows))
    return Links(nodes, sources, targets, _attribute_in(lambda: records) if any(records) else lambda _: None)


def _of_igraph(graph: Any) -> Links:
    named = graph.vs["name"] if "name" in graph.vs.attributes() else None
    if named is not None and not _can_be_nodes(named):
        raise ValueError("graph: the vertices' names are not all distinct; mend or delete that attribute")
    sources, targets = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
    return Links(
        named or range(graph.vcount()),
        sources,
        targets,
        lambda name: graph.es[name] if name in graph.es.attributes() else None,
        not graph.is_directed(),
    )


def _of_rustworkx(graph: Any) -> Links:
    indices, payloads = list(graph.node_indices()), graph.edges()
    ends = np.searchsorted(indices, np.array(graph.edge_list(), np.int64).reshape(-1, 2))
    nodes = graph.nodes() if _can_be_nodes(graph.nodes()) else indices
    links = Links(nodes, ends[:, 0], ends[:, 1], lambda _: None, is_a(graph, "rustworkx", "PyGraph"))
    if any(isinstance(payload, Real) for payload in payloads):
        links.attribute, links.numbers_are_bare = {"weight": payloads}.get, True
    else:
        records = [one if isinstance(one, Mapping) else getattr(one, "__dict__", {}) for one in payloads]
        links.attribute = _attribute_in(lambda: records)
    return links


def _of_matrix(matrix: Any) -> Links:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"graph: a matrix of links must be square, but its shape is {matrix.shape}")
    rows, columns, values = entries(matrix)
    return Links(range(matrix.shape[0]), rows, columns, {"weight": values}.get, numbers_are_bare=True)


def entries(matrix: Any) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """A sparse matrix's rows, columns and values, by SciPy's rules: repeats add up, and 0 is no entry."""
    rows = matrix.tocsr()
    if not rows.has_canonical_format or not rows.data.all():
        rows = rows.copy()
        rows.sum_duplicates()
        rows.eliminate_zeros()
    return np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr)), rows.indices, rows.data


def _can_be_nodes(values: Sequence[Any]) -> bool:
    try:
        distinct = set(values)
    except TypeError:
        return False
    return len(distinct) == len(values) and None not in distinct
