"""Probabilities that are learned from a log of actions."""

import csv
import html
import io
import json
import os
import tempfile
from collections.abc import Hashable
from functools import cached_property
from typing import Any, Unpack

from pyoim import _keywords, _native
from pyoim._call import Call
from pyoim._console import Console
from pyoim._names import Names
from pyoim._network import evaluate, select
from pyoim._plan import Plan
from pyoim._signature import spelled_out


@spelled_out
def learn(actions: Any = None, graph: Any = None, **keywords: Unpack[_keywords.Learning]) -> "Influence":
    """Fits a probability to each edge and checks the fit, as `oim learn` does.

    `actions` is a frame, a list of (user, item, time), or a path. `graph` is as in `select`.
    """
    call = Call({"actions": actions, "graph": graph, **keywords})
    with call.console as console:
        files, inputs = _native.learn(call.values, console)
    return Influence(dict(files), call.users, inputs)


class Influence:
    """Its attributes are the keys of the command's JSON. Pass it, or a saved folder, as `influence=`."""

    verdict: str
    """What the order of actions says of influence: "no-evidence", "weak" or "clear"."""
    notes: list[str]
    held_out: dict[str, Any] | None
    newest: dict[str, Any] | None
    shuffled: dict[str, Any]

    def __init__(self, files: dict[str, bytes], users: Names, inputs: dict[str, Any] | None = None) -> None:
        self._files, self._users, self._inputs = files, users, inputs or {}
        vars(self).update(self.to_dict())

    def __getattr__(self, name: str) -> Any:
        """Tells type checkers that there are more keys than those above."""
        raise AttributeError(f"this influence has no {name!r}")

    def to_dict(self) -> dict[str, Any]:
        return dict(json.loads(self._files["learned.json"]))

    @cached_property
    def probabilities(self) -> dict[tuple[Any, Any], float]:
        """For each (source, target)."""
        nodes = self._nodes
        return {(nodes[source], nodes[target]): float(p) for source, target, p in self._rows("edges.csv")}

    @cached_property
    def acceptance(self) -> dict[Any, float]:
        """Each user's chance of taking part as a seed."""
        return {self._nodes[user]: float(chance) for user, chance, *_ in self._rows("users.csv")}

    @spelled_out
    def select(
        self, k: int | None = None, *, item: Any = None, **keywords: Unpack[_keywords.Selection]
    ) -> Plan:
        """Chooses seeds under these probabilities."""
        keywords["influence"] = self
        return select(k=k, item=item, **keywords)

    @spelled_out
    def evaluate(self, seeds: Any, *, item: Any = None, **keywords: Unpack[_keywords.Judgement]) -> Plan:
        """Simulates the spread from `seeds` under these probabilities."""
        keywords["influence"] = self
        return evaluate(seeds=seeds, item=item, **keywords)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes the folder that `--influence` reads."""
        _native.save_influence(list(self._files.values()), self._inputs, folder, Console())

    def __fspath__(self) -> str:
        """A temporary folder, which lasts as long as this does."""
        return self._folder.name

    def __str__(self) -> str:
        return "\n".join(self.notes)

    def __repr__(self) -> str:
        return f"Influence({self.users} users, {self.edges} edges, verdict={self.verdict!r})"

    def _repr_html_(self) -> str:
        page = html.escape(self._files["report.html"].decode())
        return f'<iframe srcdoc="{page}" width="100%" height="700" style="border: 0"></iframe>'

    def __reduce__(self) -> tuple[Any, ...]:
        return Influence, (self._files, self._users, self._inputs)

    @cached_property
    def _folder(self) -> tempfile.TemporaryDirectory[str]:
        folder = tempfile.TemporaryDirectory()
        self.save(folder.name)
        return folder

    @cached_property
    def _nodes(self) -> dict[str, Hashable]:
        """By the cell that names them, in which an apostrophe guards what looks like a formula."""
        cells = [row[0] for row in self._rows("users.csv")]
        ids = _native.unguarded(cells)
        numbered = _native.are_integers(ids)
        return {
            cell: self._users.node_of(one, numbered=numbered) for cell, one in zip(cells, ids, strict=True)
        }

    def _rows(self, name: str) -> list[list[str]]:
        return list(csv.reader(io.StringIO(self._files[name].decode(), newline="")))[1:]
