"""Real signatures and docstrings for the functions that take `**keywords`."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from difflib import get_close_matches
from typing import ParamSpec, TypeVar, get_args

P = ParamSpec("P")
R = TypeVar("R")


def spelled_out(function: Callable[P, R]) -> Callable[P, R]:
    """Lists each key of `**keywords: Unpack[...]` in the signature and docstring, and refuses others."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    (keys,) = get_args(rest.annotation)
    hints = {name: get_args(hint) for name, hint in sorted(keys.__annotations__.items())}
    more = [
        rest.replace(name=name, kind=rest.KEYWORD_ONLY, default=None, annotation=kind)
        for name, (kind, _) in hints.items()
    ]
    known = [parameter.name for parameter in own + more]

    @functools.wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for name in keywords:
            if name not in known:
                hint = "".join(f". Did you mean {near!r}?" for near in get_close_matches(name, known, 1))
                raise TypeError(
                    f"{function.__qualname__}() got an unexpected keyword argument {name!r}{hint}"
                )
        return function(*arguments, **keywords)

    lines = [
        textwrap.fill(f"{name}: {text}", 110, initial_indent="    ", subsequent_indent=" " * 8)
        for name, (_, text) in hints.items()
    ]
    checked.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Keyword Args:", *lines])
    vars(checked)["__signature__"] = signature.replace(parameters=own + more)
    return checked
