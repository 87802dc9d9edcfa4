"""Whole experiments, with algorithms of the caller's own."""

import importlib
import inspect
import json
import operator
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from pyoim import _native
from pyoim._console import Console
from pyoim._network import matrix_of

Algorithm = Callable[..., Iterable[int]]


class Results:
    """Its attributes are the keys of the command's JSON. It prints as the command does."""

    summary: list[dict[str, Any]]
    report: str
    """The path of the page."""

    def __init__(self, found: str, text: str) -> None:
        self._text = text
        vars(self).update(json.loads(found))

    def __getattr__(self, name: str) -> Any:
        """Tells type checkers that there are more keys than those above."""
        raise AttributeError(f"these results have no {name!r}")

    def to_pandas(self) -> Any:
        """The summary as a frame."""
        return importlib.import_module("pandas").DataFrame(self.summary)

    def __repr__(self) -> str:
        return self._text


def experiment(
    config: str | os.PathLike[str],
    algorithms: Mapping[str, Algorithm] | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    quick: bool = False,
    overwrite: bool = False,
    quiet: bool = False,
) -> Results:
    """Runs a config, as `oim CONFIG.toml` does. `set` overrides its keys, as in `{"experiment.ks": [5]}`.

    Each of `algorithms` is called as `function(graph, opinions, k)`, with a random `seed` if it takes one.
    `graph` is a SciPy matrix of probabilities in which a row influences a column, and `opinions` an array.
    It returns the seeds as row numbers. If it raises an exception, that is recorded and the run goes on.
    """
    flags = {"out": out, "quick": quick, "overwrite": overwrite}
    keys = {**(set or {}), **{name: value for name, value in flags.items() if value}}
    settings = [f"{key}={_toml(value)}" for key, value in keys.items()]
    functions = [(name, _adapted(function)) for name, function in (algorithms or {}).items()]
    with Console(quiet=quiet) as console:
        return Results(*_native.experiment(config, settings, functions, console))


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(one)}" for key, one in value.items()) + "}"
    if isinstance(value, list | tuple | range | np.ndarray):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(
        value.item() if isinstance(value, np.generic) else value, default=os.fspath, ensure_ascii=False
    )


def _adapted(function: Algorithm) -> Callable[[bytearray, bytearray, int, int], list[int]]:
    importlib.import_module("scipy.sparse")
    parameters = list(inspect.signature(function).parameters.values())[3:4]
    takes_seed = any(
        one.name == "seed" or one.default is one.empty and one.kind != one.VAR_KEYWORD for one in parameters
    )

    def call(edges: bytearray, values: bytearray, k: int, seed: int) -> list[int]:
        opinions = np.frombuffer(values)
        seeds = function(matrix_of(edges, len(opinions)), opinions, k, *[seed][:takes_seed])
        return [operator.index(one) for one in seeds]

    return call
