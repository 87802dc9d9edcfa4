"""From a call's keywords to text and typed columns."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pyoim._console import Console
from pyoim._graphs import entries, links_of, of_links
from pyoim._names import Names
from pyoim._tables import Table, column, is_a, is_frame, of_frame, of_rows, of_user_values

_LINKS = ("graph", "trust")
_ROWS = {
    "graph": ("source", "target", "probability"),
    "trust": ("truster", "trustee", "value"),
    "ratings": ("user", "item", "rating"),
    "test": ("user", "item", "rating"),
    "actions": ("user", "item", "time", "rating"),
    "titles": ("item", "title"),
}
_USER_VALUES = {"opinions": "opinion", "costs": "cost", "early": "rating", "acceptance": "acceptance"}
_USER_LISTS = ("seeds", "include", "exclude")
_ITEMS = ("item", "like")
_WITH_COMMAS = ("scale", "without")
_USER_FIELDS = ("user", "source", "target", "truster", "trustee")


Value = bool | list[str] | Table


def values_of(pairs: list[tuple[str, str | Table | None]]) -> dict[str, Value]:
    """Reads the list of keywords that older pickles of a `Network` hold."""
    values: dict[str, Value] = {}
    for name, value in pairs:
        texts = [text for other, text in pairs if other == name and isinstance(text, str)]
        values[name] = True if value is None else value if isinstance(value, Table) else texts
    return values


class Call:
    """The keywords of one call as Rust takes them, and the names that its tables bring."""

    def __init__(
        self, keywords: Mapping[str, Any], users: Names | None = None, items: Names | None = None
    ) -> None:
        users = users or getattr(keywords.get("influence"), "_users", None)
        self.users, self.items = users or Names(), items or Names()
        self._shares_users = users is not None
        self._keywords = dict(keywords)
        columns = keywords.get("columns")
        if isinstance(columns, list | tuple) and not any("=" in str(one) for one in columns):
            self._keywords["columns"] = ",".join(map(str, columns))
        self.quiet = bool(keywords.get("quiet"))
        self.console = Console(quiet=self.quiet, read=self._adopt)
        self.values: dict[str, Value] = {}
        # The links come first, since they give the users their ids.
        for keyword, value in sorted(self._keywords.items(), key=lambda pair: pair[0] not in _LINKS):
            if value is not None and (found := self._value(keyword, value)):
                self.values[keyword] = found

    def _value(self, keyword: str, value: Any) -> Value:
        if keyword in _ITEMS:
            many = isinstance(value, list | np.ndarray) or is_a(value, "pandas", "Series", "Index")
            return [self.items.id_of(item) for item in (value if many else [value])]
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if keyword in _WITH_COMMAS and isinstance(value, str):
            return value.split(",")
        if isinstance(value, str | os.PathLike):
            return [os.fsdecode(value)]
        if isinstance(value, Table):
            return value
        if keyword in _ROWS or keyword in _USER_VALUES or keyword in _USER_LISTS:
            return self._table(keyword, value)
        return [str(one) for one in (value if isinstance(value, list | tuple) else [value])]

    def _table(self, keyword: str, value: Any) -> Table:
        if is_frame(value):
            return of_frame(value, self.users)
        if keyword in _LINKS and (links := links_of(value)) is not None:
            return of_links(links, keyword, self.users, self._keywords, self.console.warn)
        if keyword in _ROWS and is_a(value, "scipy.sparse", "sparray", "spmatrix"):
            value = np.column_stack(entries(value))
        if not isinstance(value, Iterable):
            raise ValueError(f"{keyword}: cannot read a table from an object of type {type(value).__name__}")
        is_mapping = isinstance(value, Mapping) or is_a(value, "pandas", "Series")
        if keyword in _USER_VALUES and (is_mapping or keyword != "early"):
            return of_user_values(value, _USER_VALUES[keyword], self.users, keyword)
        if keyword in _USER_LISTS or keyword == "early":
            # A set has no order of its own, and the order of seeds decides what each one adds.
            users = sorted(value, key=self.users.id_of) if isinstance(value, set | frozenset) else value
            return Table([("user", column(users, self.users))])
        if keyword in _LINKS and isinstance(value, np.ndarray) and value.shape == (len(value),) * 2:
            raise ValueError(
                f"{keyword}: a square array could be rows or a matrix; give a list or a SciPy matrix"
            )
        if keyword in _LINKS and isinstance(value, Mapping):
            raise ValueError(f"{keyword}: a mapping is no graph; networkx.DiGraph(mapping) makes it one")
        return of_rows(
            value.items() if isinstance(value, Mapping) else value, _ROWS[keyword], self.users, keyword
        )

    def _adopt(self, name: str, fields: list[tuple[str, int]]) -> None:
        """Only the reader knows which columns of a table hold users, and which items."""
        table = self.values.get(name)
        if not isinstance(table, Table) or name in (*_USER_LISTS, "pairs", "test", "early"):
            return
        for field, position in fields:
            found = table.columns[position][1]
            if found.names is None or not found.objects:
                continue
            if field == "item" and name == "ratings":
                self.items.adopt(found.objects, found.names)
            elif field in _USER_FIELDS and not all(one in self.users.nodes for one in found.names):
                if self._shares_users:
                    self.users, self._shares_users = self.users.copy(), False
                self.users.adopt(found.objects, found.names)
