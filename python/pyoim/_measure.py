"""What a randomised trial shows."""

from typing import Any, Unpack

from pyoim import _keywords, _native
from pyoim._call import Call
from pyoim._experiment import Results
from pyoim._signature import spelled_out


@spelled_out
def measure(
    assignment: Any = None,
    outcomes: Any = None,
    graph: Any = None,
    *,
    actions: Any = None,
    **keywords: Unpack[_keywords.Measurement],
) -> Results:
    """Measures a campaign's effect, its lift and its spillover, as `oim measure` does."""
    call = Call(
        {"assignment": assignment, "outcomes": outcomes, "graph": graph, "actions": actions, **keywords}
    )
    with call.console as console:
        return Results(*_native.measure(call.values, console))
