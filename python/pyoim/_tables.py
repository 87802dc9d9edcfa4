"""Frames, arrays, mappings and lists as typed columns."""

import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyoim._names import Names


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


def is_a(value: object, module: str, *kinds: str) -> bool:
    """Whether a value is of a library's type, without importing a library that the caller has not."""
    return module in sys.modules and isinstance(value, tuple(getattr(sys.modules[module], k) for k in kinds))


def is_frame(value: object) -> bool:
    return is_a(value, "pandas", "DataFrame") or is_a(value, "polars", "DataFrame", "LazyFrame")


def of_frame(frame: Any, names: Names) -> Table:
    if is_a(frame, "polars", "LazyFrame"):
        frame = frame.collect()
    if is_a(frame, "polars", "DataFrame"):
        return Table([(series.name, column(series, names)) for series in frame])
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return Table([(str(name), column(series, names)) for name, series in frame.items()])


def of_rows(rows: Any, header: Sequence[str], names: Names, what: str) -> Table:
    """A list of tuples or an array with a row each, of which the last cells may be left out."""
    if isinstance(rows, np.ndarray) and rows.ndim == 2:
        columns = list(rows.T)
    else:
        rows = list(rows)
        if not all(isinstance(row, tuple | list) and len(row) == len(rows[0]) for row in rows):
            raise ValueError(f"{what}: expected rows of one length, such as ({', '.join(header)})")
        columns = list(zip(*rows, strict=True)) if rows else [()] * len(header)
    if not 2 <= len(columns) <= len(header):
        raise ValueError(
            f"{what}: expected rows of ({', '.join(header)}), but they have {len(columns)} cells"
        )
    return Table([(name, column(cells, names)) for name, cells in zip(header, columns, strict=False)])


def of_user_values(values: Any, label: str, names: Names, what: str) -> Table:
    """A mapping or a pandas Series from users to numbers, or an array in the order of the graph's nodes."""
    if isinstance(values, Mapping):
        users, numbers = list(values), list(values.values())
    elif is_a(values, "pandas", "Series"):
        users, numbers = values.index, values
    elif names.order is None:
        raise ValueError(f"{what}: these users have no order, so give a mapping from user to {label}")
    elif len(values) != len(names.order):
        raise ValueError(
            f"{what}: expected one for each of {len(names.order)} users, but found {len(values)}"
        )
    else:
        users, numbers = list(names.order), values
    return Table([("user", column(users, names)), (label, column(numbers, Names()))])


def column(values: Any, names: Names) -> Column:
    if is_a(values, "polars", "Series"):
        return _of_polars(values, names)
    if is_a(values, "pandas", "Series", "Index"):
        return _of_pandas(values, names)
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
    positions: dict[Hashable, int] = {}
    cells = (cell if isinstance(cell, Hashable) else _frozen(cell) for cell in values)
    codes = [-1 if _is_missing(cell) else positions.setdefault(cell, len(positions)) for cell in cells]
    return _coded(np.array(codes), list(positions), names)


def _frozen(cell: Iterable[object]) -> str:
    """A list of friends, in the form in which a file has it."""
    return f"[{', '.join(map(str, cell))}]"


def _is_missing(cell: object) -> bool:
    return cell is None or isinstance(cell, Real) and cell != cell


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
