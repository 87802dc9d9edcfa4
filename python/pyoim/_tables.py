"""Frames, arrays, mappings and lists as typed columns."""

import importlib
import importlib.util
import sys
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyoim._names import Names

_NO = {"0", "0.0", "false", "no", "n"}
_ANSWERS = _NO | {"1", "1.0", "true", "yes", "y"}


@dataclass
class Column:
    """Integers, floats, seconds since 1970, or indices into `names` with -1 for a missing value."""

    array: NDArray[np.int64] | NDArray[np.float64]
    names: list[str] | None = None
    objects: Sequence[Hashable] = ()
    """What each of `names` stands for."""
    is_time: bool = False


@dataclass
class Table:
    columns: list[tuple[str, Column]]
    nodes: Column | None = None
    undirected: bool = False
    is_graph: bool = False


def is_a(value: object, module: str, *kinds: str) -> bool:
    """Whether a value is of a library's type, without importing a library that the caller has not."""
    return module in sys.modules and isinstance(value, tuple(getattr(sys.modules[module], k) for k in kinds))


def is_frame(value: object) -> bool:
    is_series = is_a(value, "pandas", "Series") or is_a(value, "polars", "Series")
    if is_series or is_a(value, "pyarrow", "ChunkedArray"):
        return False
    is_known = is_a(value, "pandas", "DataFrame") or is_a(value, "polars", "DataFrame", "LazyFrame")
    return is_known or hasattr(value, "__arrow_c_stream__")


def of_frame(frame: Any, names: Names, *, needs_labels: bool = False) -> Table:
    """An index without a name becomes a first column if it is needed, or if it labels the columns too."""
    if is_a(frame, "pandas", "DataFrame"):
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame, needs_labels = frame.reset_index(), False
        is_square = len(frame) == len(frame.columns) > 3 and set(frame.index) == set(frame.columns)
        labels = [("", column(frame.index, names))] if needs_labels or is_square else []
        return Table(labels + [(str(name), column(series, names)) for name, series in frame.items()])
    if is_a(frame, "polars", "LazyFrame"):
        frame = frame.collect()
    if not is_a(frame, "polars", "DataFrame") and importlib.util.find_spec("pyarrow"):
        frame = importlib.import_module("pyarrow").table(frame)
        pairs = zip(frame.column_names, frame.columns, strict=True)
        return Table([(name, column(cells, names)) for name, cells in pairs])
    return Table(
        [(one.name, column(one, names)) for one in importlib.import_module("polars").DataFrame(frame)]
    )


def of_rows(rows: Any, header: Sequence[str], names: Names, what: str) -> Table:
    """A list of tuples or an array with a row each. Where `header` does not fit, the table has none."""
    if isinstance(rows, np.ndarray) and rows.ndim == 2:
        cells = list(rows.T)
    else:
        rows = list(rows)
        if not all(isinstance(row, tuple | list) and len(row) == len(rows[0]) > 1 for row in rows):
            raise ValueError(f"{what}: expected rows of one length, such as ({', '.join(header)})")
        cells = list(zip(*rows, strict=True)) if rows else [()] * len(header)
    return of_columns(cells, header, names, what)


def are_columns(arrays: Sequence[Any], what: str) -> bool:
    """Whether a few arrays are a table's columns, as `matrix.nonzero()` gives them, and not its rows."""
    if not 2 <= len(arrays) <= 4 or not all(
        getattr(one, "shape", ()) and len(one.shape) == 1 for one in arrays
    ):
        return False
    if len({len(one) for one in arrays}) > 1:
        raise ValueError(f"{what}: these arrays differ in length")
    # A list of short arrays is what `list(array)` makes of rows.
    return isinstance(arrays, tuple) or len(arrays[0]) > 4 or not isinstance(arrays[0], np.ndarray)


def of_columns(cells: Sequence[Any], header: Sequence[str], names: Names, what: str) -> Table:
    columns = [column(one.cpu().numpy() if is_a(one, "torch", "Tensor") else one, names) for one in cells]
    if what == "actions" and len(columns) == 4:
        # A time may be a small number, which the reader could not tell from a rating.
        size = [np.inf if one.is_time or one.names else np.nanmax(one.array) for one in columns[2:]]
        header = ("user", "item", *("time", "rating")[:: 1 if size[0] >= size[1] else -1])
    fits = len(columns) == len(header)
    return Table([(header[at] if fits else "", one) for at, one in enumerate(columns)])


def of_user_values(values: Any, label: str, names: Names, what: str, warn: Callable[[str], None]) -> Table:
    """A mapping or a pandas Series from users to values, or an array in the order of the graph's nodes."""
    users, cells = _by_user(values, names, what, warn)
    if isinstance(cells, list | tuple) and all(isinstance(one, Real) or is_missing(one) for one in cells):
        # Among integers, a float would become text.
        cells = np.array([np.nan if is_missing(one) else one for one in cells], np.float64)
    return Table([("user", column(users, names)), (label, column(cells, Names()))])


def of_users(users: Any, names: Names, what: str, warn: Callable[[str], None]) -> Table:
    """A collection of users, or a mask of Booleans: over all of them, or as a mapping from some."""
    if isinstance(users, set | frozenset):
        # A set has no order of its own, and the order of seeds decides what each one adds.
        users = sorted(users, key=names.id_of)
    elif not hasattr(users, "dtype") and not isinstance(users, Mapping):
        users = list(users)
    is_series = is_a(users, "pandas", "Series")
    if _is_mask(users, what):
        if is_series and _has_default_index(users) and len(users) != len(names.order or ()):
            raise ValueError(
                f"{what}: this mask does not say which users it is for; give the users themselves"
            )
        everyone, mask = _by_user(users, names, f"{what}, a Boolean mask", warn)
        users = [user for user, flag in zip(everyone, mask, strict=True) if not is_missing(flag) and flag]
    elif is_series and users.index.name not in (None, users.name):
        # The users may be its labels, as after `groupby`.
        return of_frame(users.to_frame(), names)
    return Table([("user", column(users, names))])


def _has_default_index(series: Any) -> bool:
    return series.index.name is None and bool(
        series.index.equals(sys.modules["pandas"].RangeIndex(len(series)))
    )


def _is_mask(users: Any, what: str) -> bool:
    if str(getattr(users, "dtype", "")).lower().startswith("bool"):
        return True
    is_mapping = isinstance(users, Mapping)
    if not is_mapping and not all(is_missing(one) or str(one).lower() in _ANSWERS for one in users):
        return False
    values = [one for one in (users.values() if is_mapping else users) if not is_missing(one)]
    if values and all(isinstance(one, bool | np.bool_) for one in values):
        return True
    words = {str(one).lower() for one in values}
    has_labels = is_mapping or is_a(users, "pandas", "Series") and users.index.dtype.kind not in "iu"
    is_flags = words <= _ANSWERS and (has_labels or hasattr(users, "dtype") and len(values) > 2)
    if words & _NO and is_flags or "false" in words and is_mapping:
        raise ValueError(f"{what}: these values look like a mask; give True and False, or only the users")
    return False


def _by_user(values: Any, names: Names, what: str, warn: Callable[[str], None]) -> tuple[Any, Any]:
    order = None if names.order is None else list(names.order)
    if isinstance(values, Mapping):
        return list(values), list(values.values())
    if is_a(values, "pandas", "Series"):
        labels = list(range(len(values)))
        is_default = is_a(values.index, "pandas", "RangeIndex") and list(values.index) == labels
        if not is_default or order is None or len(order) != len(values) or order == labels:
            return values.index, values
        by_label = any(label in names.ids for label in labels)
        way = "by its labels" if by_label else "in the order of the graph's nodes"
        warn(f"{what}: this Series was read {way}; to be sure, give a dict, or an array for that order")
        return values.index if by_label else order, values
    if order is None:
        raise ValueError(f"{what}: these users have no order, so give a mapping from each user")
    if len(values) != len(order):
        raise ValueError(f"{what}: expected one for each of {len(order)} users, but found {len(values)}")
    return order, values


def column(values: Any, names: Names) -> Column:
    if is_a(values, "polars", "Series"):
        return _of_polars(values, names)
    if is_a(values, "pandas", "Series", "Index"):
        return _of_pandas(values, names)
    if is_a(values, "pyarrow", "Array", "ChunkedArray"):
        kind = str(values.type)
        is_plain = kind.startswith(("int", "uint")) and not values.null_count
        if is_plain or kind.startswith(("float", "double", "timestamp")):
            return column(values.to_numpy(zero_copy_only=False), names)
        return _of_objects(values.to_pylist(), names)
    if not isinstance(values, np.ndarray):
        return _of_objects(list(values), names)
    if values.ndim != 1:
        raise ValueError(f"expected an array of one dimension, but it has {values.ndim}")
    if values.dtype.kind == "M":
        return Column((values - np.datetime64(0, "s")) / np.timedelta64(1, "s"), is_time=True)
    if values.dtype.kind == "f":
        return Column(np.ascontiguousarray(values, np.float64))
    if values.dtype.kind in "biu" and values.max(initial=0).item() < 2**63:
        return Column(np.ascontiguousarray(values, np.int64))
    return _of_objects(values.tolist(), names)


def _of_pandas(values: Any, names: Names) -> Column:
    if values.dtype.kind == "M":
        return column(values.to_numpy("datetime64[us]", na_value=np.datetime64("NaT")), names)
    if values.dtype.kind == "f":
        return column(values.to_numpy(np.float64, na_value=np.nan), names)
    if values.dtype.kind in "biu" and not values.isna().any():
        return column(values.to_numpy(), names)
    try:
        codes, distinct = values.factorize()
    except (TypeError, NotImplementedError):
        return _of_objects(values.tolist(), names)
    return _coded(codes, distinct.tolist(), names)


def _of_polars(values: Any, names: Names) -> Column:
    kind = values.dtype
    if kind.is_float() or kind.is_integer() and not values.has_nulls():
        return column(values.to_numpy(), names)
    if str(kind).startswith("Date"):
        return Column(values.dt.epoch("us").cast(float).to_numpy() / 1e6, is_time=True)
    if str(kind) == "String":
        codes = values.rank("dense").cast(int).fill_null(0).to_numpy() - 1
        return _coded(codes, values.drop_nulls().unique().sort().to_list(), names)
    return _of_objects(values.to_list(), names)


def _of_objects(values: list[Any], names: Names) -> Column:
    kinds = set(map(type, values))
    if kinds <= {float} or kinds <= {int} and -(2**63) <= min(values) and max(values) < 2**63:
        # A node's id differs from its number if a text node took that first.
        if not names.ids or all(
            names.ids.get(value, "").rstrip("'") == names.ids.get(value, "") for value in values
        ):
            return column(np.array(values, np.int64 if kinds == {int} else np.float64), names)
    if datetime in kinds and all(is_missing(one) or type(one) is datetime for one in values):
        # Two times in the hour that repeats in autumn compare as equal.
        if not any(one in names.ids for one in values):
            return Column(
                np.array([np.nan if is_missing(one) else _seconds(one) for one in values]), is_time=True
            )
    positions: dict[Hashable, int] = {}
    cells = (cell if isinstance(cell, Hashable) else _frozen(cell) for cell in values)
    codes = [-1 if is_missing(cell) else positions.setdefault(cell, len(positions)) for cell in cells]
    return _coded(np.array(codes), list(positions), names)


def _frozen(cell: Iterable[object]) -> str:
    """A list of friends, in the form in which a file has it."""
    return f"[{', '.join(map(str, cell))}]"


def is_missing(cell: object) -> bool:
    is_marked = cell is None or type(cell).__name__ in ("NAType", "NaTType")
    return is_marked or isinstance(cell, Real | np.datetime64) and bool(cell != cell)


def _coded(codes: NDArray[Any], distinct: list[Any], names: Names) -> Column:
    codes = np.ascontiguousarray(codes, np.int64)
    if distinct and all(isinstance(cell, date) and cell not in names.ids for cell in distinct):
        return Column(np.array([*map(_seconds, distinct), np.nan])[codes], is_time=True)
    ids = [names.id_of(cell) for cell in distinct]
    if len(set(ids)) < len(ids):
        owners: dict[str, object] = {}
        for name, cell in zip(ids, distinct, strict=True):
            if owners.setdefault(name, cell) is not cell:
                raise ValueError(f"{owners[name]!r} and {cell!r} are in one column, and would have one id")
    return Column(codes, ids, distinct)


def _seconds(day: date) -> float:
    moment = day if isinstance(day, datetime) else datetime(day.year, day.month, day.day)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
