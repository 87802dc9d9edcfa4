"""Training, prediction, and plans for a model's items."""

import json
import tempfile
from collections.abc import Hashable, Iterable
from os import PathLike
from pathlib import Path
from typing import Any, Self, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from pyoim import _keywords, _native
from pyoim._call import Call, Several
from pyoim._console import Console
from pyoim._names import Names
from pyoim._network import make_plans
from pyoim._plan import Plan
from pyoim._signature import spelled_out
from pyoim._tables import Table, column


@spelled_out
def train(ratings: Any = None, graph: Any = None, **keywords: Unpack[_keywords.Training]) -> "Model":
    """Trains a model, as `oim train` does.

    `ratings` is a frame, a list of (user, item, rating), a sparse matrix with a row for each user, or a path.
    The links come from `graph`, `trust` or `jaccard`.
    """
    call = Call({"ratings": ratings, "graph": graph, **keywords})
    with call.console as console:
        native, record = _native.Model.train(call.values, console)
    return Model(native, call.users, call.items, json.loads(record))


class Model:
    """A trained model with its data. It comes from `train` or from `Model.load`."""

    def __init__(self, native: _native.Model, users: Names, items: Names, record: dict[str, Any]) -> None:
        self._native, self._users, self._items = native, users, items
        items.numbered = _native.are_integers(native.items())
        self.record = record
        """What `oim train --json` prints; empty for a loaded model."""

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Reads a model that Python or the command saved. Its ids are integers if all are, and else text."""
        return cls(_native.Model.load(path, Console()), Names(), Names(), {})

    def save(self, path: str | PathLike[str]) -> None:
        self._native.save(path, Console())

    @property
    def users(self) -> list[Any]:
        ids = self._native.users()
        numbered = _native.are_integers(ids)
        return [self._users.node_of(name, numbered=numbered) for name in ids]

    @property
    def items(self) -> list[Any]:
        return [self._items.node_of(name, numbered=self._items.numbered) for name in self._native.items()]

    @property
    def user_vectors(self) -> NDArray[np.float64]:
        """A row for each of `users`, with the mean taken off. Their cosines are the edges' weights."""
        return np.frombuffer(self._native.vectors(True)).reshape(len(self._native.users()), -1)

    @property
    def item_vectors(self) -> NDArray[np.float64]:
        """A row for each of `items`, with the mean taken off."""
        return np.frombuffer(self._native.vectors(False)).reshape(len(self._native.items()), -1)

    @spelled_out
    def compare(self, item: Any, lists: Iterable[Any], **keywords: Unpack[_keywords.Judgement]) -> list[Plan]:
        """As `pyoim.compare`, for an item."""
        seeds = Several(one.seeds if isinstance(one, Plan) else one for one in lists)
        return make_plans(
            _native.evaluate,
            self._native,
            {"item": item, "lists": seeds, **keywords},
            self._users,
            self._items,
        )

    @spelled_out
    def predict(self, users: Any, items: Any, **keywords: Unpack[_keywords.Query]) -> NDArray[np.float64]:
        """The predicted rating of each pair, or with `interest=True` the chance of taking the item up.

        A single user or item goes with all of the others.
        """
        one_user, one_item = _is_single(users, self._users), _is_single(items, self._items)
        of_users = column([users] if one_user else users, self._users)
        of_items = column([items] if one_item else items, self._items)
        if one_user:
            of_users.array = of_users.array.repeat(len(of_items.array))
        if one_item:
            of_items.array = of_items.array.repeat(len(of_users.array))
        call = Call({"pairs": Table([("user", of_users), ("item", of_items)]), **keywords})
        with call.console as console:
            return np.frombuffer(self._native.predict(call.values, console))

    @overload
    def select(
        self, item: list[Any], k: int | None = None, **keywords: Unpack[_keywords.Selection]
    ) -> list[Plan]: ...
    @overload
    def select(
        self, item: Hashable = None, k: int | None = None, **keywords: Unpack[_keywords.Selection]
    ) -> Plan: ...
    @spelled_out
    def select(
        self, item: Any = None, k: int | None = None, **keywords: Unpack[_keywords.Selection]
    ) -> Plan | list[Plan]:
        """Chooses seeds for an item, given by id or title. A list of items gets a list of plans.

        For a new item, give `like`, a list of similar items, or `early`, a mapping from users to ratings.
        """
        return self._plans(_native.select, item, {"k": k, **keywords})

    @overload
    def evaluate(
        self, item: list[Any], seeds: Any = None, **keywords: Unpack[_keywords.Judgement]
    ) -> list[Plan]: ...
    @overload
    def evaluate(
        self, item: Hashable = None, seeds: Any = None, **keywords: Unpack[_keywords.Judgement]
    ) -> Plan: ...
    @spelled_out
    def evaluate(
        self, item: Any = None, seeds: Any = None, **keywords: Unpack[_keywords.Judgement]
    ) -> Plan | list[Plan]:
        """Simulates the spread of an item from `seeds`."""
        return self._plans(_native.evaluate, item, {"seeds": seeds, **keywords})

    def __repr__(self) -> str:
        return f"Model({len(self._native.users())} users, {len(self._native.items())} items)"

    def __getstate__(self) -> dict[str, Any]:
        with tempfile.TemporaryDirectory() as folder:
            self.save(Path(folder) / "model")
            return {**vars(self), "_native": (Path(folder) / "model").read_bytes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "model").write_bytes(state["_native"])
            vars(self).update(state, _native=_native.Model.load(Path(folder) / "model", Console()))

    def _plans(self, make: Any, item: Any, keywords: dict[str, Any]) -> Plan | list[Plan]:
        plans = make_plans(make, self._native, {"item": item, **keywords}, self._users, self._items)
        return plans if isinstance(item, list) or len(plans) > 1 else plans[0]


def _is_single(value: object, names: Names) -> bool:
    return (
        isinstance(value, str)
        or not isinstance(value, Iterable)
        or isinstance(value, tuple)
        and value in names.ids
    )
