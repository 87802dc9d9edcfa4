"""Seeds, and what they are worth."""

import html
import importlib
import json
from collections.abc import Hashable
from functools import cached_property
from os import PathLike
from typing import Any, Literal

import numpy as np

from pyoim import _native
from pyoim._call import Call
from pyoim._console import Console

_TableName = Literal["plan", "reach", "cascade", "steps", "groups", "curve", "course"]
_COLUMNS = {
    "plan": ("rank", "user", "opinion", "cost", "gain", "fans", "critics"),
    "cascade": ("step", "source", "target"),
    "groups": ("group", "users", "net", "share"),
    "curve": ("seeds", "cost", "net", "profit"),
    "course": ("time", "net", "rival_reach"),
    "steps": ("step", "fans", "critics", "net"),
}


class Plan:
    """Its attributes are the keys of the command's JSON, with the caller's own nodes for ids."""

    seeds: list[Any]
    net: float
    """The fans reached less the critics, on average. It and its kin are None with `simulations=0`."""
    positive: float
    negative: float
    stderr: float
    interval: list[float]
    plan: list[dict[str, Any]]
    """A row for each seed."""
    notes: list[str]
    warnings: list[str]
    upper_bound: float | None = None
    """With `certify=True`."""

    def __init__(self, native: _native.Plan, call: Call) -> None:
        self._native: _native.Plan | None = native
        self._users, self._numbered = call.users, native.is_numbered()
        self._quiet = call.quiet
        found = json.loads(native.json())
        found["seeds"] = [self._node(seed) for seed in found["seeds"]]
        for row in found["plan"]:
            row["user"] = self._node(row["user"])
        for row in found.get("cascade", ()):
            row["source"], row["target"] = self._node(row["source"]), self._node(row["target"])
        if "control" in found:
            found["control"]["users"] = [self._node(user) for user in found["control"]["users"]]
        if found["item"] is not None:
            found["item"] = call.items.node_of(found["item"], numbered=call.items.numbered)
        del found["sensitivity"]
        self._json: dict[str, Any] = found
        vars(self).update(found)

    def __getattr__(self, name: str) -> Any:
        """Tells type checkers that there are more keys than those above."""
        raise AttributeError(f"this plan has no {name!r}")

    @cached_property
    def reach(self) -> dict[Any, float]:
        """Each user's chance of being reached."""
        return dict(zip(self._by_user["user"], self._by_user["reach"], strict=True))

    @cached_property
    def sensitivity(self) -> list[dict[str, Any]]:
        """The seeds under lower and higher probabilities. It is worked out when it is first needed."""
        found = json.loads(self._completed().json())
        self._json["seconds"].update(found["seconds"])
        return list(found["sensitivity"])

    def to_dict(self) -> dict[str, Any]:
        return {**self._json, "sensitivity": self.sensitivity}

    def to_pandas(self, table: _TableName = "plan") -> Any:
        """The seeds, or another table, as a frame. `cascade` and `steps` need `trace=True`."""
        pandas, columns = importlib.import_module("pandas"), self._columns(table)
        # A seed has no source, and a gap would turn integers into floats.
        kinds = {"source": "Int64" if self._numbered and not self._users.nodes else object}
        return pandas.DataFrame(
            {name: pandas.Series(cells, dtype=kinds.get(name)) for name, cells in columns.items()}
        )

    def to_polars(self, table: _TableName = "plan") -> Any:
        """As `to_pandas`."""
        polars = importlib.import_module("polars")

        def series(name: str, cells: list[Any]) -> Any:
            kinds = {type(cell) for cell in cells} - {type(None)}
            return polars.Series(
                name, cells, None if kinds in ({int}, {float}, {str}, set()) else polars.Object
            )

        return polars.DataFrame([series(name, cells) for name, cells in self._columns(table).items()])

    def to_svg(self) -> str:
        """A picture: one cascade, what each seed adds, and the spread of outcomes."""
        return self._picture

    def save(self, folder: str | PathLike[str]) -> None:
        """Writes the files that `--out` does."""
        save([self], folder)

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"Plan(seeds={self.seeds!r}, net={self.net!r}, stderr={self.stderr!r})"

    def _repr_html_(self) -> str:
        picture = f'<div style="overflow-x: auto">{self._picture}</div>' if self.simulations else ""
        return f"{picture}<pre>{html.escape(self._text)}</pre>"

    def __getstate__(self) -> dict[str, Any]:
        """A copy holds all results, but not the graph."""
        picture = {"_picture": self._picture} if self.simulations else {}
        results = {name: getattr(self, name) for name in ("sensitivity", "_by_user", "_text")}
        return {**vars(self), **picture, **results, "_native": None}

    @cached_property
    def _picture(self) -> str:
        return self._original().picture(Console())

    @cached_property
    def _text(self) -> str:
        return self._completed().text()

    @cached_property
    def _by_user(self) -> dict[str, list[Any]]:
        native = self._original()
        reach = np.frombuffer(native.reach()).tolist()
        users, opinions = native.users()[: len(reach)], np.frombuffer(native.opinions())[: len(reach)]
        return {"user": [self._node(user) for user in users], "opinion": opinions.tolist(), "reach": reach}

    def _columns(self, table: _TableName) -> dict[str, list[Any]]:
        if table == "reach":
            return self._by_user
        if table not in _COLUMNS or table not in self._json:
            raise ValueError(
                f"there is no table {table!r}; take reach, or one that it has of {', '.join(_COLUMNS)}"
            )
        rows = self._json[table]
        return {
            name: [row[name] for row in rows]
            for name in {**dict.fromkeys(_COLUMNS[table]), **next(iter(rows), {})}
        }

    def _node(self, name: str | None) -> Hashable:
        return None if name is None else self._users.node_of(name, numbered=self._numbered)

    def _completed(self) -> _native.Plan:
        with Console(quiet=self._quiet) as console:
            self._native = self._original().completed(console)
        return self._native

    def _original(self) -> _native.Plan:
        if self._native is None:
            raise ValueError("this plan is a pickled copy without its graph; save it where it is made")
        return self._native


def save(plans: list[Plan], folder: str | PathLike[str]) -> None:
    with Console() as console:
        _native.save([plan._completed() for plan in plans], folder, console)
