"""The caller's own objects, and the ids that stand for them in Rust.

An integer or plain text is its own id, as in a file. So the same problem has the same answer whichever
way it arrives.
"""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def plain_id(node: object) -> str:
    """An id that equal objects share."""
    if isinstance(node, str):
        # The reader trims text and unifies its accents, which would merge nodes that differ.
        is_plain = node and node == node.strip() and unicodedata.is_normalized("NFC", node)
        return str(node) if is_plain and node.isprintable() else ascii(str(node))
    if isinstance(node, int | Integral):
        return str(int(node))
    if isinstance(node, Real):
        return str(int(float(node))) if float(node).is_integer() else repr(float(node))
    if isinstance(node, tuple | frozenset):
        parts = [repr(str(part)) if isinstance(part, str) else plain_id(part) for part in node]
        return f"({', '.join(parts)})" if isinstance(node, tuple) else f"{{{', '.join(sorted(parts))}}}"
    return plain_id(str(node))


@dataclass
class Names:
    """The users of a problem, or its items."""

    ids: dict[Hashable, str] = field(default_factory=dict)
    nodes: dict[str, Hashable] = field(default_factory=dict)
    numbered: bool = False
    """For a model's items: whether all their ids are integers."""
    order: Sequence[Hashable] | None = None
    """The graph's nodes in its own order, which an array of opinions or costs follows."""

    def copy(self) -> "Names":
        return Names(self.ids.copy(), self.nodes.copy(), self.numbered, self.order)

    def declare(self, nodes: Sequence[Hashable]) -> list[str]:
        """Gives each of a graph's nodes an id of its own."""
        self.order = nodes
        if not self.nodes and set(map(type, nodes)) <= {int}:
            ids = list(map(str, nodes))
            self.ids, self.nodes = dict(zip(nodes, ids, strict=True)), dict(zip(ids, nodes, strict=True))
            return ids
        for position, node in enumerate(nodes):
            name = plain_id(node)
            if not isinstance(node, int | str):
                # An address changes from run to run, and the order of the ids decides ties.
                name = _ADDRESS.sub(f" {position}", name)
            while name in self.nodes:
                name += "'"
            self.ids[node], self.nodes[name] = name, node
        return [self.ids[node] for node in nodes]

    def adopt(self, nodes: Iterable[Hashable], ids: Iterable[str]) -> None:
        """Remembers the objects behind ids, unless others came first."""
        for node, name in zip(nodes, ids, strict=True):
            if name not in self.nodes:
                self.ids[node], self.nodes[name] = name, node

    def id_of(self, node: Hashable) -> str:
        return self.ids.get(node) or plain_id(node)

    def node_of(self, name: str, *, numbered: bool) -> Hashable:
        """An id with no object behind it is an integer if all ids are `numbered`, as pandas reads them."""
        return self.nodes.get(name, int(name) if numbered else name)
