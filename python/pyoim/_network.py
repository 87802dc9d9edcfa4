"""Choosing and judging seeds on a graph."""

import importlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from pyoim import _keywords, _native
from pyoim._call import Call, Several, values_of
from pyoim._names import Names
from pyoim._plan import Plan, save
from pyoim._signature import spelled_out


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


@spelled_out
def select_each(
    graph: Any = None, k: int | None = None, *, items: Iterable[Any], **keywords: Unpack[_keywords.Selection]
) -> list[Plan]:
    """A plan for each of `items`, which are tables of opinions. With `exclusive=True` nobody is in two."""
    return _plans_on(graph, _native.select, {"k": k, **keywords, "opinions": Several(items)})


@spelled_out
def compare(
    graph: Any, lists: Iterable[Any], *, item: Any = None, **keywords: Unpack[_keywords.Judgement]
) -> list[Plan]:
    """Judges lists of seeds in the same simulations. Each plan has its `difference` from the first."""
    seeds = Several(one.seeds if isinstance(one, Plan) else one for one in lists)
    return _plans_on(graph, _native.evaluate, {"lists": seeds, "item": item, **keywords})


def _plans_on(graph: Any, make: Callable[..., list[_native.Plan]], keywords: dict[str, Any]) -> list[Plan]:
    if isinstance(graph, Network):
        return make_plans(make, graph._native, graph._with_defaults(keywords), graph._users)
    return make_plans(make, None, {"graph": graph, **keywords})


def matrix_of(edges: bytearray, users: int) -> Any:
    sources, targets, probabilities = np.frombuffer(edges).reshape(-1, 3).T
    cells = (probabilities, (sources.astype(np.int64), targets.astype(np.int64)))
    return importlib.import_module("scipy.sparse").csr_array(cells, shape=(users, users))


class Network:
    """A graph that is converted and laid out once, for many calls.

    It takes the keywords of `select` that describe the problem. Its links and their probabilities are then
    fixed, while a call may bring other opinions, another seed and so on.
    """

    @spelled_out
    def __init__(self, graph: Any = None, *, item: Any = None, **keywords: Unpack[_keywords.Problem]) -> None:
        call = Call({"graph": graph, "item": item, **keywords})
        self._model = call.model
        with call.console as console:
            self._native = _native.Network(call.model and call.model._native, call.values, console)
        self._users, self._values, self._influence = call.users, call.values, keywords.get("influence")
        kept = _keywords.OF_EACH_CALL + (_keywords.OF_A_MODEL if keywords.get("model") else [])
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

    @property
    def opinions(self) -> NDArray[np.float64]:
        """Each user's opinion, in the order of `users`."""
        return np.frombuffer(self._native.opinions())

    def to_scipy(self) -> Any:
        """The probabilities, as a sparse matrix over `users` in which a row influences a column."""
        return matrix_of(self._native.edges(), self._native.size()[0])

    @spelled_out
    def reverse_reachable_sets(
        self, count: int, **keywords: Unpack[_keywords.Problem]
    ) -> tuple[Any, NDArray[np.int64]]:
        """A sparse matrix with a row for each set and a column for each of `users`, and each set's root."""
        call = Call(self._with_defaults(keywords), self._users)
        with call.console as console:
            arrays = _native.sample(self._native, call.values, count, console)
        roots, ends, members = (np.frombuffer(array).astype(np.int64) for array in arrays)
        cells, shape = (np.ones(len(members)), members, np.append(0, ends)), (count, self._native.size()[0])
        return importlib.import_module("scipy.sparse").csr_array(cells, shape=shape).sorted_indices(), roots

    @spelled_out
    def marginal_gains(
        self, seeds: Iterable[Any] = (), rounds: int = 200, **keywords: Unpack[_keywords.Problem]
    ) -> NDArray[np.float64]:
        """What each of `users` would add to `seeds`, from about `rounds` sets for each root."""
        places, seeds = {user: place for place, user in enumerate(self.users)}, list(seeds)
        if strangers := [seed for seed in seeds if seed not in places]:
            raise ValueError(f"seeds: there is no user {strangers[0]!r}")
        call = Call(self._with_defaults(keywords), self._users)
        with call.console as console:
            gains = np.frombuffer(
                _native.gains(self._native, call.values, [places[seed] for seed in seeds], rounds, console)
            )
        if len(gains) != len(places):
            raise ValueError(
                "opinions: some of these users are not in the network; build it with these opinions"
            )
        return gains

    def _plan(self, make: Callable[..., list[_native.Plan]], keywords: Mapping[str, Any]) -> Plan:
        return make_plans(make, self._native, self._with_defaults(keywords), self._users)[0]

    def _with_defaults(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        given = {name: value for name, value in keywords.items() if value is not None}
        replaced = _keywords.OF_A_MODEL if "opinions" in given else []
        defaults = {name: value for name, value in self._defaults.items() if name not in replaced}
        return defaults | given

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
        model = state.get("_model")
        self._native = _native.Network(model and model._native, values, Call({"quiet": True}).console)


def make_plans(
    make: Callable[..., list[_native.Plan]],
    base: _native.Network | _native.Model | None,
    given: Mapping[str, Any],
    users: Names | None = None,
    items: Names | None = None,
) -> list[Plan]:
    keywords = dict(given)
    out = keywords.get("out")
    if isinstance(keywords.get("seeds"), Plan):
        keywords["seeds"] = keywords["seeds"].seeds
    if base is None and isinstance(keywords.get("item"), list):
        raise ValueError("for several items, use Model.select or Model.evaluate")
    call = Call(keywords, users, items)
    if call.model is not None:
        if base is not None:
            raise ValueError("model is settled already; a Network or a Model takes no other")
        base = call.model._native
    with call.console as console:
        plans = [Plan(plan, call) for plan in make(base, call.values, console)]
    if out is not None:
        save(plans, out)
    return plans
