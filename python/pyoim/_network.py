"""Choosing and judging seeds on a graph."""

import os
from collections.abc import Callable, Mapping
from typing import Any, Unpack

from pyoim import _keywords, _native
from pyoim._call import Call, values_of
from pyoim._names import Names
from pyoim._plan import Plan
from pyoim._signature import spelled_out

_OF_EACH_CALL = (
    "negative_weight",
    "simulations",
    "trace",
    "sensitivity",
    "seed",
    "threads",
    "memory",
    "quiet",
)
_OF_A_MODEL = ("interest", "horizon", "opinion", "tau", "neutral", "known_ratings")


@spelled_out
def select(
    graph: Any = None, k: int | None = None, *, item: Any = None, **keywords: Unpack[_keywords.Selection]
) -> Plan:
    """Chooses at most `k` seeds, as `oim select` does.

    `graph` is a NetworkX, igraph or rustworkx graph, a SciPy sparse matrix in which a row influences a
    column, a pandas or Polars frame, a list of edges, a path, or a `Network`. Attributes and columns
    are read as those of a file. `opinions` maps users to numbers from -1 to 1; without it, everyone is a fan.
    """
    if isinstance(graph, Network):
        return graph.select(k, item=item, **keywords)
    return make_plans(_native.select, None, {"graph": graph, "item": item, "k": k, **keywords})[0]


@spelled_out
def evaluate(
    graph: Any = None, seeds: Any = None, *, item: Any = None, **keywords: Unpack[_keywords.Judgement]
) -> Plan:
    """Simulates the spread from `seeds`, as `oim evaluate` does. The rest is as in `select`."""
    if isinstance(graph, Network):
        return graph.evaluate(seeds, item=item, **keywords)
    return make_plans(_native.evaluate, None, {"graph": graph, "item": item, "seeds": seeds, **keywords})[0]


class Network:
    """A graph that is converted and laid out once, for many calls.

    It takes the keywords of `select` that describe the problem. Its links and their probabilities are then
    fixed, while a call may bring other opinions, another seed and so on.
    """

    @spelled_out
    def __init__(self, graph: Any = None, *, item: Any = None, **keywords: Unpack[_keywords.Problem]) -> None:
        call = Call({"graph": graph, "item": item, **keywords})
        with call.console as console:
            self._native = _native.Network(call.values, console)
        self._users, self._values, self._influence = call.users, call.values, keywords.get("influence")
        kept = _OF_EACH_CALL + (_OF_A_MODEL if keywords.get("model") else ())
        self._defaults = {name: value for name, value in keywords.items() if name in kept}

    @property
    def users(self) -> list[Any]:
        ids = self._native.users()
        numbered = _native.are_integers(ids)
        return [self._users.node_of(name, numbered=numbered) for name in ids]

    @spelled_out
    def select(
        self, k: int | None = None, *, item: Any = None, **keywords: Unpack[_keywords.Selection]
    ) -> Plan:
        """As `pyoim.select`. A keyword that is left out is as the network was built with."""
        return self._plan(_native.select, {"k": k, "item": item, **keywords})

    @spelled_out
    def evaluate(self, seeds: Any, *, item: Any = None, **keywords: Unpack[_keywords.Judgement]) -> Plan:
        """As `pyoim.evaluate`. A keyword that is left out is as the network was built with."""
        return self._plan(_native.evaluate, {"seeds": seeds, "item": item, **keywords})

    def _plan(self, make: Callable[..., list[_native.Plan]], keywords: Mapping[str, Any]) -> Plan:
        given = {name: value for name, value in keywords.items() if value is not None}
        replaced = _OF_A_MODEL if "opinions" in given else ()
        defaults = {name: value for name, value in self._defaults.items() if name not in replaced}
        return make_plans(make, self._native, defaults | given, self._users)[0]

    def __repr__(self) -> str:
        return "Network({} users, {} edges)".format(*self._native.size())

    def __getstate__(self) -> dict[str, Any]:
        """A copy is built again from the same tables or files."""
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_flags" in state:
            self._values = values_of(vars(self).pop("_flags"))
        values = self._values | Call({"influence": self._influence}).values
        self._native = _native.Network(values, Call({"quiet": True}).console)


def make_plans(
    make: Callable[..., list[_native.Plan]],
    base: _native.Network | _native.Model | None,
    given: Mapping[str, Any],
    users: Names | None = None,
    items: Names | None = None,
) -> list[Plan]:
    keywords = dict(given)
    out = keywords.pop("out", None)
    if isinstance(keywords.get("seeds"), Plan):
        keywords["seeds"] = keywords["seeds"].seeds
    if base is None and isinstance(keywords.get("item"), list):
        raise ValueError("for several items, use Model.select or Model.evaluate")
    call = Call(keywords, users, items)
    with call.console as console:
        plans = [Plan(plan, call) for plan in make(base, call.values, console)]
    for number, plan in enumerate(plans if out is not None else [], 1):
        plan.save(out if len(plans) == 1 else os.path.join(out, f"item-{number}"))
    return plans
