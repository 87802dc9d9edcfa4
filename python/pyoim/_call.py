"""From a call's keywords to text and typed columns."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pyoim._console import Console
from pyoim._graphs import entries, links_of, of_links
from pyoim._keywords import COLUMNS
from pyoim._names import Names
from pyoim._tables import (
    Table,
    are_columns,
    column,
    is_a,
    is_frame,
    of_columns,
    of_frame,
    of_rows,
    of_user_values,
    of_users,
)

_LINKS = ("graph", "trust")
# Whether ratings have a third column, and what it holds, is for the reader to tell.
_COLUMNS = COLUMNS | {"ratings": ("user", "item"), "seeds": ("user",)}
_USER_LISTS = {name for name, columns in _COLUMNS.items() if columns == ("user",)}
_USER_VALUES = {
    name: columns[1]
    for name, columns in _COLUMNS.items()
    if len(columns) == 2 and columns[0] == "user" and columns[1] not in ("item", "group", "name", "arm")
}
_ROWS = {name: columns for name, columns in _COLUMNS.items() if name not in {*_USER_LISTS, *_USER_VALUES}}
_WITH_NEW_USERS = (
    *_LINKS,
    "ratings",
    "actions",
    "predictions",
    "opinions",
    "costs",
    "acceptance",
    "assignment",
)
_ITEMS = ("item", "like")
_WITH_COMMAS = ("scale", "without")
_USER_FIELDS = ("user", "source", "target", "truster", "trustee")


Value = bool | list[str] | Table | list["Value"]


def values_of(pairs: list[tuple[str, str | Table | None]]) -> dict[str, Value]:
    """Reads the list of keywords that older pickles of a `Network` hold."""
    values: dict[str, Value] = {}
    for name, value in pairs:
        texts = [text for other, text in pairs if other == name and isinstance(text, str)]
        values[name] = True if value is None else value if isinstance(value, Table) else texts
    return values


class Several(list[Any]):
    """Several tables under one keyword."""


class Call:
    """The keywords of one call as Rust takes them, and the names that its tables bring."""

    def __init__(
        self, keywords: Mapping[str, Any], users: Names | None = None, items: Names | None = None
    ) -> None:
        self._keywords = dict(keywords)
        self.model: Any = (
            self._keywords.pop("model") if is_a(keywords.get("model"), "pyoim", "Model") else None
        )
        """A `Model` that was given in place of its path."""
        users = users or getattr(self.model or keywords.get("influence"), "_users", None)
        items = items or getattr(self.model, "_items", None)
        self.users, self.items = users or Names(), items or Names()
        self._shares_users = users is not None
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
        if isinstance(value, Several):
            return [self._value("seeds" if keyword == "lists" else keyword, one) for one in value]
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
        if keyword == "user_vectors":
            return self._vectors(value)
        if keyword in _COLUMNS:
            return self._table(keyword, value)
        return [str(one) for one in (value if isinstance(value, list | tuple) else [value])]

    def _vectors(self, value: Any) -> Table:
        """A frame, a mapping from users to vectors, or an array with a row for each user by position."""
        if is_frame(value):
            return of_frame(value, self.users, needs_labels=str(value.columns[0]).lower() != "user")
        rows = np.asarray(list(value.values()) if isinstance(value, Mapping) else value, np.float64)
        if rows.ndim != 2:
            raise ValueError("user_vectors: expected a vector of the same length for each user")
        first = dict(zip(value, rows[:, 0], strict=True)) if isinstance(value, Mapping) else rows[:, 0]
        users = of_user_values(first, "d0", self.users, "user_vectors", self.console.warn).columns[0]
        return Table([users, *((f"d{index}", column(one, self.users)) for index, one in enumerate(rows.T))])

    def _table(self, keyword: str, value: Any) -> Table:
        layouts = self._keywords.get("read_as") or []
        is_main = keyword == "ratings" or keyword in _LINKS and self._keywords.get("ratings") is None
        matrices = {f"{keyword}=matrix", "matrix" if is_main else ""}
        is_matrix = any(layout in matrices for layout in ([layouts] if isinstance(layouts, str) else layouts))
        if is_frame(value):
            is_one_column = keyword in _USER_VALUES and len(getattr(value, "columns", ())) == 1
            return of_frame(value, self.users, needs_labels=is_matrix or is_one_column and keyword != "early")
        value = getattr(value, "edge_index", value)
        if is_a(value, "torch", "Tensor"):
            value = value.cpu().numpy()
        if keyword in _LINKS and (links := links_of(value, is_matrix=is_matrix)) is not None:
            return of_links(links, self.users)
        if keyword in _ROWS and isinstance(value, tuple | list) and are_columns(value, keyword):
            return of_columns(value, _ROWS[keyword], self.users, keyword)
        if keyword == "predictions" and isinstance(value, np.ndarray) and is_matrix:
            users, items = np.indices(value.shape).reshape(2, -1)
            return Table(
                [
                    (name, column(one, self.users))
                    for name, one in zip(_ROWS[keyword], (users, items, value.ravel()), strict=True)
                ]
            )
        is_sparse = is_a(value, "scipy.sparse", "sparray", "spmatrix")
        if keyword in _ROWS and (is_sparse or is_matrix and isinstance(value, np.ndarray)):
            cells = zip(
                ("user", "item", "count" if self._keywords.get("implicit") else "rating"),
                entries(value),
                strict=True,
            )
            return Table([(name, column(one, self.users)) for name, one in cells], is_graph=True)
        if not isinstance(value, Iterable):
            raise ValueError(f"{keyword}: cannot read a table from an object of type {type(value).__name__}")
        is_mapping = isinstance(value, Mapping) or is_a(value, "pandas", "Series")
        if keyword == "predictions" and (is_mapping or np.ndim(value[:1]) == 1):  # type: ignore[index]
            who, ratings = of_user_values(value, "rating", self.users, keyword, self.console.warn).columns
            item = self._value("item", self._keywords.get("item") or 0)
            return Table(
                [
                    who,
                    ("item", column(np.repeat(np.array(item)[:1], len(ratings[1].array)), Names())),
                    ratings,
                ]
            )
        if keyword in _USER_VALUES and (is_mapping or keyword != "early"):
            return of_user_values(value, _USER_VALUES[keyword], self.users, keyword, self.console.warn)
        if keyword in _USER_LISTS or keyword == "early":
            return of_users(value, self.users, keyword, self.console.warn)
        if keyword in _LINKS and isinstance(value, np.ndarray) and value.ndim == 2:
            if value.shape[0] == value.shape[1]:
                advice = "give a list of rows, or pass read_as='matrix'"
                raise ValueError(f"{keyword}: a square array could be rows or a matrix; {advice}")
            # A row of sources and a row of targets, as PyTorch Geometric has them.
            if (
                len(value) == 2
                and value.dtype.kind in "iu"
                and (value.shape[1] > 3 or value[:, 2:].max(initial=0) > 1)
            ):
                value = value.T
        if keyword in _LINKS and isinstance(value, Mapping):
            raise ValueError(f"{keyword}: a mapping is no graph; networkx.DiGraph(mapping) makes it one")
        return of_rows(
            value.items() if isinstance(value, Mapping) else value, _ROWS[keyword], self.users, keyword
        )

    def _adopt(self, name: str, fields: list[tuple[str, int]]) -> None:
        """Only the reader knows which columns of a table hold users, and which items."""
        table = self.values.get(name)
        if not isinstance(table, Table) or name not in _WITH_NEW_USERS:
            return
        for field, position in fields:
            found = table.columns[position][1]
            if found.names is None or not found.objects:
                continue
            if field == "item" and name in ("ratings", "predictions"):
                self.items.adopt(found.objects, found.names)
            elif field in _USER_FIELDS and not all(one in self.users.nodes for one in found.names):
                if self._shares_users:
                    self.users, self._shares_users = self.users.copy(), False
                self.users.adopt(found.objects, found.names)
