"""Choosing and judging seeds on a graph."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from pyoim import _native
from pyoim._call import Call
from pyoim._names import Names
from pyoim._plan import Plan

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


def select(graph: Any = None, k: int | None = None, **flags: Any) -> Plan:
    """Chooses at most `k` seeds, as `oim select` does.

    `graph` is a NetworkX, igraph or rustworkx graph, a SciPy sparse matrix in which a row influences a
    column, a pandas or Polars frame, a list of edges, a path, or a `Network`. An attribute or a column named
    `probability` is used. `opinions` maps users to numbers from -1 to 1; without it, everyone is a fan.
    """
    if isinstance(graph, Network):
        return graph.select(k, **flags)
    return make_plans(_native.select, None, {"graph": graph, "k": k, **flags})[0]


def evaluate(graph: Any = None, seeds: Any = None, **flags: Any) -> Plan:
    """Simulates the spread from `seeds`, as `oim evaluate` does. The rest is as in `select`."""
    if isinstance(graph, Network):
        return graph.evaluate(seeds, **flags)
    return make_plans(_native.evaluate, None, {"graph": graph, "seeds": seeds, **flags})[0]


class Network:
    """A graph that is converted and laid out once, for many calls.

    It takes the keywords of `select` that describe the problem. Its links and their probabilities are then
    fixed, while a call may bring other opinions, another seed and so on.
    """

    def __init__(self, graph: Any = None, **flags: Any) -> None:
        call = Call({"graph": graph, **flags})
        with call.console as console:
            self._native = _native.Network(call.flags, console)
        self._users, self._flags, self._influence = call.users, call.flags, flags.get("influence")
        self._defaults = {name: flags[name] for name in _OF_EACH_CALL if name in flags}

    @property
    def users(self) -> list[Any]:
        ids = self._native.users()
        numbered = _native.are_integers(ids)
        return [self._users.node_of(name, numbered=numbered) for name in ids]

    def select(self, k: int | None = None, **flags: Any) -> Plan:
        return make_plans(_native.select, self._native, {**self._defaults, "k": k, **flags}, self._users)[0]

    def evaluate(self, seeds: Any, **flags: Any) -> Plan:
        keywords = {**self._defaults, "seeds": seeds, **flags}
        return make_plans(_native.evaluate, self._native, keywords, self._users)[0]

    def __repr__(self) -> str:
        return "Network({} users, {} edges)".format(*self._native.size())

    def __getstate__(self) -> dict[str, Any]:
        """A copy is built again from the same tables or files."""
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        call = Call({"influence": self._influence})
        flags = call.flags + [flag for flag in self._flags if flag[0] != "influence"]
        self._native = _native.Network(flags, Call({"quiet": True}).console)


def make_plans(
    make: Callable[..., list[_native.Plan]],
    base: _native.Network | _native.Model | None,
    flags: Mapping[str, Any],
    users: Names | None = None,
    items: Names | None = None,
) -> list[Plan]:
    keywords = dict(flags)
    out = keywords.pop("out", None)
    if isinstance(keywords.get("seeds"), Plan):
        keywords["seeds"] = keywords["seeds"].seeds
    if base is None and isinstance(keywords.get("item"), list):
        raise ValueError("for several items, use Model.select or Model.evaluate")
    call = Call(keywords, users, items)
    with call.console as console:
        plans = [Plan(plan, call) for plan in make(base, call.flags, console)]
    for number, plan in enumerate(plans if out is not None else [], 1):
        plan.save(out if len(plans) == 1 else os.path.join(out, f"item-{number}"))
    return plans
