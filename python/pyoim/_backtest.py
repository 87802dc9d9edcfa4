"""Plans made from the past, and scored by what came after."""

from collections.abc import Iterable
from typing import Any, Unpack

from pyoim import _keywords, _native
from pyoim._call import Call, Several
from pyoim._experiment import Results
from pyoim._signature import spelled_out


@spelled_out
def backtest(
    ratings: Any = None,
    graph: Any = None,
    k: int | None = None,
    *,
    lists: Iterable[Any] = (),
    **keywords: Unpack[_keywords.Backtest],
) -> Results:
    """Cuts timed ratings at past dates, as `oim backtest` does. `lists` are seeds to compare with."""
    call = Call({"ratings": ratings, "graph": graph, "k": k, "seeds": Several(lists), **keywords})
    with call.console as console:
        return Results(*_native.backtest(call.values, console))
